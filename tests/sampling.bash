# For the tests of smarts-plan and ratio-est.

# table FILE ROW...: writes rows whose cells are separated by spaces, as TSV.
table() {
    printf '%s\n' "${@:2}" | tr ' ' '\t' >"$1"
}

# make_population UNITS: writes all.tsv, all.bb and features.tsv for a made-up workload of three
# phases. One unit in 200 misses the cache heavily, and the config "new" halves the cost of a miss.
make_population() {
    awk -v n="$1" -v OFS='\t' '
        function uniform() { seed = (seed * 16807 + 11) % 2147483647; return seed / 2147483647 }
        BEGIN {
            print "unit", "instructions", "l3", "gshare" >"features.tsv"
            print "unit", "config", "instructions", "cycles", "misses" >"all.tsv"
            for (unit = 0; unit < n; unit++) {
                phase = int(3 * unit / n)
                misses = unit % 200 == 77 ? 900 : int(uniform() * 20 * (1 + phase))
                wrong = int(uniform() * 300 / (1 + phase))
                rest = 3000 + 700 * phase + 15 * wrong + int(300 * uniform())
                print unit, 10000, misses, wrong >"features.tsv"
                print unit, "old", 10000, rest + 120 * misses, misses >"all.tsv"
                print unit, "new", 10000, rest + 60 * misses, misses >"all.tsv"
                printf "T:%d:9000 :9:1000\n", phase + 1 >"all.bb"
            }
        }'
}

# truth CONFIG: its CPI over all.tsv.
truth() {
    awk -v config="$1" '$2 == config { x += $3; y += $4 } END { printf "%.12g\n", y / x }' all.tsv
}

# measure PLAN: the rows of all.tsv for the plan's units.
measure() {
    awk 'NR == FNR { planned[$1]; next } $1 in planned' "$1" all.tsv
}

# result COLUMN METRIC CONFIG: a cell of the table in $output.
# shellcheck disable=SC2154
result() {
    cells "$1" "metric=$2" "config=$3" <<<"$output"
}

# assert_said TEXT: standard error, as kept by `run --separate-stderr`, holds the text.
# shellcheck disable=SC2154
assert_said() {
    [[ $stderr == *"$1"* ]] || fail "'$1' is not in: $stderr"
}
