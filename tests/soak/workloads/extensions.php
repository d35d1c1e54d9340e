<?php
// PHP loads its extensions with RTLD_DEEPBIND, and their libraries allocate with malloc.
$document = new DOMDocument();
$root = $document->appendChild($document->createElement('names'));
$database = new SQLite3(':memory:');
$database->exec('CREATE TABLE names (name TEXT PRIMARY KEY)');
$insert = $database->prepare('INSERT INTO names VALUES (?)');
$speller = new NumberFormatter('fr', NumberFormatter::SPELLOUT);
for ($number = 0; $number < 60000; $number++) {
    $name = mb_convert_case($speller->format($number * 37), MB_CASE_TITLE);
    $root->appendChild($document->createElement('name', $name))->setAttribute('n', $number);
    $insert->bindValue(1, mb_ereg_replace('[éè]', 'e', $name));
    $insert->execute();
}
$names = explode(',', $database->querySingle('SELECT group_concat(name) FROM names'));
(new Collator('fr'))->sort($names);
echo md5(implode($names)), "\n", md5($document->saveXML()), "\n";
