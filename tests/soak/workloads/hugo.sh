#!/bin/bash
# Go calls libsass, which allocates with malloc, from the threads of its own scheduler.
set -eu

mkdir -p site/{assets,content,layouts,public}
./generate.py markdown >site/content/_index.md
echo 'disableKinds = ["RSS", "sitemap", "taxonomy", "term"]' >site/config.toml
cat >site/assets/style.scss <<'SCSS'
@for $number from 1 through 12000 {
    .cell-#{$number} {
        width: $number * 1px;
        &:hover, a > & { color: mix(red, blue, $number % 100); }
    }
}
SCSS
cat >site/layouts/index.html <<'HTML'
{{ md5 (resources.Get "style.scss" | toCSS).Content }} {{ md5 .Content }}
{{ strings.Repeat 2000000 "." }}
HTML

# Go exits without libc, which leaves no statistics, but SIGTERM does. So the page goes into a pipe
# that it overfills, and Hugo is ended there, with its work done.
mkfifo site/public/index.html
exec 3<>site/public/index.html
tested hugo --quiet --source site >&2 &
hugo=$!
until read -r -t 0 -u 3; do
    kill -0 $hugo
    sleep 0.05
done
head -n 1 <&3
kill $hugo
wait $hugo || (($? == 128 + 15))
