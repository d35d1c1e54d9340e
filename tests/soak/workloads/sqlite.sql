-- A database in memory, with an index, a full-text index, JSON and a window.
CREATE TABLE notes AS
    SELECT value AS id, value * 37 % 1009 AS topic,
           printf('note %d on t%d %.*c', value, value % 777, 50 + value % 200, 'x') AS body
    FROM generate_series(1, 80000);
CREATE INDEX by_body ON notes (body);
CREATE VIRTUAL TABLE search USING fts5(body);
INSERT INTO search SELECT body FROM notes;
SELECT count(*) FROM search('t12*');
SELECT hex(sha3(json_group_array(json_object('body', body, 'sum', running))))
    FROM (SELECT body, sum(id) OVER (PARTITION BY topic ORDER BY body) AS running FROM notes);
PRAGMA integrity_check;
