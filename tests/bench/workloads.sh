# shellcheck shell=bash
# Real programs of different kinds, on inputs made here. Sourced by lib.sh.

# shellcheck disable=SC2034
WORKLOADS=(xz sqlite cc1 python lame perl bzip2 sort glpsol zstd gawk hash)

# text BYTES: source code and documentation, as found on any machine that builds this project.
text() {
    { find /usr/share/perl/ /usr/include /usr/lib/python3* -type f \
        \( -name '*.p[myl]' -o -name '*.pod' -o -name '*.h' \) -print0 | sort -z |
        xargs -0 cat 2>/dev/null || true; } | head -c "$1"
}

sql_script() {
    cat <<EOF
CREATE TABLE item(id INTEGER PRIMARY KEY, shop INTEGER, name TEXT, price REAL);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
INSERT INTO item SELECT i, i * 7919 % 997, printf('%x', i * 2654435761 % 4294967296), i * 31 % 10007 / 100.0 FROM n;
CREATE INDEX by_name ON item(name);
SELECT shop, count(*), avg(price) FROM item GROUP BY shop ORDER BY 3 DESC LIMIT 3;
SELECT count(*) FROM item a JOIN item b ON b.id = a.id * 48271 % $1 WHERE a.price > b.price;
UPDATE item SET name = upper(name) || 'x' WHERE shop % 5 = 0;
SELECT count(DISTINCT substr(name, 1, 4)) FROM item WHERE name LIKE '%a%';
EOF
}

# c_source MILLIONS: some of the stb libraries, more of them for a longer compilation.
c_source() {
    local millions=$1 library
    for library in PERLIN:perlin:300 RECT_PACK:rect_pack:400 DXT:dxt:900 \
        IMAGE_WRITE:image_write:2400 TRUETYPE:truetype:4800 IMAGE:image:0; do
        IFS=: read -r macro header cost <<<"$library"
        printf '#define STB_%s_IMPLEMENTATION\n#include <stb/stb_%s.h>\n' "$macro" "$header"
        (((millions -= cost) > 0)) || break
    done | gcc -E -P -x c -
}

# sound SAMPLES: raw 16-bit notes with some noise.
sound() {
    perl -e 'srand 1; for $i (1 .. $ARGV[0]) { $pitch = 0.02 + rand 0.2 if $i % 9000 == 1;
        print pack "s", 9000 * sin($i * $pitch) * (1 - $i % 9000 / 9000) + rand 900 }' "$1"
}

# linear_program ROWS: sparse, feasible and bounded.
linear_program() {
    perl -e 'srand 1; $n = shift; print "Maximize\n", map(" + " . (1 + rand) . " x$_\n", 1 .. 2 * $n);
        print "Subject To\n";
        for $row (1 .. $n) { %in = map { $_ => 1 } $row, $row + $n, map { 1 + int rand 2 * $n } 1 .. 10;
            print map(" + " . (0.1 + rand) . " x$_", sort keys %in), " <= ", 5 + rand 9, "\n" }
        print "End\n"' "$1"
}

# make_input GENERATOR SIZE: sets INPUT to a file of the generator's output.
make_input() {
    INPUT=$CACHE/$1-$2.input
    [[ -e $INPUT ]] || { "$1" "$2" >"$INPUT.$$" && mv "$INPUT.$$" "$INPUT"; }
}

# workload NAME MILLIONS: sets CMD to a single-threaded command that runs roughly that many million
# instructions and writes only to standard output. "hash" has a working set far beyond any cache,
# and "cc1" very many branches.
# shellcheck disable=SC2016
workload() {
    local m=$2
    case $1 in
    xz) make_input text $((m * 750)) && CMD=(xz -6 -T1 -c "$INPUT") ;;
    bzip2) make_input text $((m * 2900)) && CMD=(bzip2 -9 -c "$INPUT") ;;
    zstd) make_input text $((m * 600)) && CMD=(zstd -19 --single-thread --no-asyncio -qc "$INPUT") ;;
    sort) make_input text $((m * 9000)) && CMD=(sort -f -k2 --parallel=1 -S 1G "$INPUT") ;;
    sqlite) make_input sql_script $((m * 45)) && CMD=(sqlite3 :memory: ".read '$INPUT'") ;;
    cc1) make_input c_source "$m" &&
        CMD=("$(gcc -print-prog-name=cc1)" -quiet -fpreprocessed -O2 -w "$INPUT" -o -) ;;
    lame) make_input sound $((m * 1100)) && CMD=(lame --quiet -r -m m -q 2 -V 2 "$INPUT" -) ;;
    glpsol) make_input linear_program "$(calc "48 * $m ^ 0.36" %d)" && CMD=(glpsol --lp "$INPUT") ;;
    python) make_input text $((m * 200)) && CMD=(/usr/bin/python3 -c '
import collections, difflib, json, re, sys, textwrap
text = open(sys.argv[1], errors="replace").read()
words = collections.Counter(re.findall(r"\w+", text))
lines = textwrap.wrap(text)
same = sum(difflib.SequenceMatcher(None, a, b).ratio() for a, b in zip(lines[::4], lines[1::4]))
print(same, len(json.loads(json.dumps(words, indent=1, sort_keys=True))))' "$INPUT") ;;
    perl) make_input text $((m * 1600)) && CMD=(perl -ne '
        for (split /\W+/) { $pairs{"$last $_"}++; $last = lc }
        s/(\w+)/\u$1/g; $length += length;
        END { print $length, (sort { $pairs{$b} <=> $pairs{$a} or $a cmp $b } keys %pairs)[0] }' \
        "$INPUT") ;;
    gawk) make_input text $((m * 2500)) && CMD=(gawk '
        { for (i = 1; i <= NF; i++) count[tolower($i)]++; gsub(/[aeiou]+/, "<&>"); n += length($0) }
        END { print n, asorti(count) }' "$INPUT") ;;
    hash) CMD=(perl -e '$n = shift; $h{$_ * 2654435761 % 4294967296} = $_ for 1 .. $n;
        $sum += $h{(1 + $_ * 48271 % $n) * 2654435761 % 4294967296} for 1 .. 2 * $n; print $sum' \
        $((m * 280))) ;;
    *) echo "no workload is named $1" >&2 && return 1 ;;
    esac
}
