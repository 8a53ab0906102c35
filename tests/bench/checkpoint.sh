#!/usr/bin/env bash
# Checkpoints against simcore's unbroken run of the same units, under three configs from the same
# files; their size; the time to take and to restore them; and what the number of branches does.
#
# The units are spread evenly over each program's first 300 M instructions. "hash" has a working set
# beyond the caches, and "cc1" very many branches. An error is that of the units' summed cycles.
# Restoring is timed within one process, by CPU time: reading and checking the file, filling caches,
# training predictors and running the lead-in.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=unbroken.bash
source "$ROOT/tests/bench/unbroken.bash"

MILLIONS=300
NAMES=(xz sqlite cc1 python lame hash)
CONFIGS=(8way 16way modern)
UNITS=$(seq -s, 70 75 $((MILLIONS * 10 - 1)))

# median < NUMBERS
median() {
    sort -g | awk '{ at[NR] = $1 } END { printf "%.0f\n", (at[int((NR + 1) / 2)] + at[int(NR / 2) + 1]) / 2 }'
}

kilobytes() {
    stat -c %s "$@" | awk '{ print $1 / 1000 }' | median
}

heading "Error in CPI, in percent (targets: 0.2 on average, 1 at worst)"
row workload config error mean_unit_error
for name in "${NAMES[@]}"; do
    recording=$(recording "$name" 1000)
    timed simckpt take -i 100K --units "$UNITS" -o "$name" "$recording"
    echo "$WALL" >"$name.seconds"
    simcore "${CONFIGS[@]/#/-c}" "$name" >"$name.tsv" &
    simcore "${CONFIGS[@]/#/-c}" -i 100K --count ${MILLIONS}M "$recording" >"$name.truth"
    wait $!
    for config in "${CONFIGS[@]}"; do
        row "$name" "$config" "$(cycles_error "$name.truth" "$name.tsv" "$config")"
    done
done | tee errors
heading "Over all programs and configs"
row mean_error worst_error
sizes 3 <errors

heading "Median size (target: 1000 KB; goal: 300) and time to restore (target: 50 ms)"
row workload kilobytes "${CONFIGS[@]/%/_ms}" process_ms take_seconds
for name in "${NAMES[@]}"; do
    times=()
    for config in "${CONFIGS[@]}"; do
        times+=("$(restore-times "$config" "$name"/*.ckpt | tee -a "$config.ms" | median)")
    done
    files=("$name"/*.ckpt)
    timed xargs -0 -n 1 simcore -j 1 -c modern < <(printf '%s\0' "${files[@]}") >/dev/null
    row "$name" "$(kilobytes "${files[@]}")" "${times[@]}" \
        "$(calc "1000 * $CPU / ${#files[@]}" %.0f)" "$(<"$name.seconds")"
done
row all "$(kilobytes ./*/*.ckpt)" "$(median <8way.ms)" "$(median <16way.ms)" "$(median <modern.ms)" - -
echo "# process_ms is a whole simcore process under modern, with the unit simulated."

heading "Error in CPI by the branches kept, in percent"
row workload branches "${CONFIGS[@]}" kilobytes modern_ms
for name in sqlite lame; do
    for branches in 150K 600K 1500K; do
        folder=$name
        if [[ $branches != 600K ]]; then
            folder=$name-$branches
            simckpt take -i 100K --units "$UNITS" --branches $branches -o "$folder" "$(recording $name 1000)"
            simcore "${CONFIGS[@]/#/-c}" "$folder" >"$folder.tsv"
        fi
        errors=()
        for config in "${CONFIGS[@]}"; do
            errors+=("$(cycles_error $name.truth "$folder.tsv" "$config" | cut -f1)")
        done
        row $name $branches "${errors[@]}" "$(kilobytes "$folder"/*.ckpt)" \
            "$(restore-times modern "$folder"/*.ckpt | median)"
    done
done
