// For any engine: buffers outside its heap, strings and code compiled as it runs.
function workout(count, print, collect) {
    const table = new Map();
    let sum = 0;
    for (let number = 0; number < count; number++) {
        const key = `row ${number * 11 % (count / 3)} `.repeat(6);
        const old = table.get(key);
        if (old) sum = (sum * 31 + old.samples[number % 200] + old.words[1].length) % 1000003;
        table.set(key, {samples: new Int32Array(200).fill(number), words: key.split(/\s+/)});
        if (number % 200 == 0) {
            const hot = `let s = 0; for (let i = 0; i < 20000; i++) s = (s + i * ${number}) % 97;`;
            sum += new Function(hot + "return s;")();
        }
        if (number % 30000 == 0) collect();
    }
    for (const row of table.values()) sum = (sum * 31 + row.samples[199]) % 1000003;
    print(sum);
}
