<?php
// An array points past its hash part, into the middle of its block.
if (!opcache_get_status()['jit']['on']) exit(1);

function tree(int $depth, int $seed): array
{
    if ($depth == 0) return ['text' => str_repeat("leaf $seed", 3)];
    return ["l$seed" => tree($depth - 1, $seed * 2), "r$seed" => tree($depth - 1, $seed * 2 + 1)];
}

$forest = [];
for ($round = 0; $round < 60; $round++) $forest[$round % 10] = tree(13, $round + 1);
echo md5(serialize($forest)), "\n";
