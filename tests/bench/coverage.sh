#!/usr/bin/env bash
# How often intervals hold the truth, and how far stratified plans beat random ones, on workloads
# whose every unit is simulated. Also how long planning takes.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

SEEDS=${SEEDS:-1000}
MILLIONS=1000
PROGRAMS=(xz sqlite cc1 python lame perl sort hash)

# population NAME: prints the stem of a workload's profile and results, making them if need be.
population() {
    local stem=$CACHE/$1-$MILLIONS source config
    if [[ ! $stem.results.tsv -nt $BUILD/bin/simcore ]]; then
        source=$(recording "$1" $MILLIONS) || return
        bbvprof -i 100K -o "$stem.bb.gz" --features "$stem.features.tsv" "$source" || return
        for config in 8way 16way; do
            simcore -c $config -i 100K "$source" >$config.tsv &
        done
        wait -n && wait -n && cat 8way.tsv 16way.tsv >"$stem.results.tsv" || return
    fi
    echo "$stem"
}

# score STEM OPTION...: the rows of --validate, without the header.
score() {
    ratio-est --validate --seeds "$SEEDS" --bbv "$1.bb.gz" --features "$1.features.tsv" "${@:2}" \
        "$1.results.tsv" | tail -n +2
}

# compare STEM UNITS
compare() {
    paste <(score "$1" -n "$2") <(score "$1" -n "$2" --design random) |
        awk -v name="${1##*/}" '{ printf "%s\t%d\t%s\t%s\t%.1f\t%.3f\t%.3f\t%.1f\t%.3f\t%.2f\n", name,
            $8, $1, $2, 100 * $4, 100 * $5, 100 * $7, 100 * $12, 100 * $13, $13 / $5 }'
}

stems=()
for name in bzip2 sqlite; do
    [[ ! -e $SHARED/data/populations/$name.results.tsv ]] || stems+=("$SHARED/data/populations/$name")
done
for name in "${PROGRAMS[@]}"; do
    stems+=("$(population "$name")")
done

heading "95% intervals over $SEEDS seeds, in percent; gain is random's error over stratified's"
row workload units metric config coverage error half_width random_coverage random_error gain
for stem in "${stems[@]}"; do
    compare "$stem" 30
    compare "$stem" 100
done | tee cases.tsv

heading "Over those cases. Targets: coverage 93 at least and 94 on average; gain 3 for cpi, 2 for speedup"
row metric units least_coverage mean_coverage gain half_width_over_error
awk -F'\t' '{ key = $3 "\t" $2; if (!n[key]++ || $5 < least[key]) least[key] = $5
        coverage[key] += $5; gain[key] += log($10); width[key] += log($7 / $6) }
    END { for (key in n) printf "%s\t%.1f\t%.1f\t%.2f\t%.2f\n", key, least[key],
        coverage[key] / n[key], exp(gain[key] / n[key]), exp(width[key] / n[key]) }' cases.tsv |
    sort -k1,1 -k2n

heading "Stopping at an error of 2%, in percent. Target: coverage 93"
row workload metric config coverage error half_width units
for stem in "${stems[@]}"; do
    score "$stem" --error 2% -n 1000 | awk -v name="${stem##*/}" '{
        printf "%s\t%s\t%s\t%.1f\t%.3f\t%.3f\t%.0f\n", name, $1, $2, 100 * $4, 100 * $5, 100 * $7, $8 }'
done

heading "Planning 1,000 units from a profile that is xz's, repeated. Target: seconds for 100,000"
row population seconds peak_mb
stem=$(population xz)
for units in 100000 1000000; do
    # shellcheck disable=SC2016
    repeat='{ rows[n++] = $0 } END { for (i = 0; i < units; i++) { $0 = rows[i % n]; $1 = i; print } }'
    { head -n 1 "$stem.features.tsv"
        sed '1d;$d' "$stem.features.tsv" | awk -v units=$units -v OFS='\t' "$repeat"; } >long.tsv
    timed smarts-plan -n 1000 --features long.tsv -o plan.tsv --bbv <(zcat "$stem.bb.gz" |
        awk -v units=$units '/^T/ { rows[n++] = $0 } END { for (i = 0; i < units; i++) print rows[i % (n - 1)] }')
    row $units "$WALL" "$PEAK_MB"
done
