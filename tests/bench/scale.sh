#!/usr/bin/env bash
# How cost grows with length. bzip2, whose own memory is fixed, compresses one text many times over.
# simsample answers at 2% for 8way and 16way, and then modern is added. Memory is the most that all
# of the job's processes held together, looked at twice a second. SCALE_LENGTHS is in G instructions.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# watched COMMAND...: runs it in a session of its own, and sets WALL and TOTAL_MB.
watched() {
    local began=$EPOCHREALTIME session kb
    setsid "$@" &
    session=$! TOTAL_MB=0
    while kb=$(ps -o rss= --sid "$session" | awk '{ sum += $1 } END { print sum; exit !NR }'); do
        ((kb / 1024 <= TOTAL_MB)) || TOTAL_MB=$((kb / 1024))
        sleep 0.5
    done
    wait "$session"
    WALL=$(calc "$EPOCHREALTIME - $began" %.0f)
}

workload bzip2 1000
simrecord -o once.rec -- "${CMD[@]}" >/dev/null
each=$(simrecord --info once.rec | awk -F'\t' 'NR == 2 { print $2 }')

heading "The whole job by length; the target for memory is under 1000 MB at any length"
row G_insns unit_insns units wall total_MB store_MB further_config_wall further_config_units
for billions in ${SCALE_LENGTHS:-4 40 100}; do
    files=()
    while ((${#files[@]} * each < billions * 1000000000)); do files+=("$INPUT"); done
    watched simsample -d scale.db -c 8way -c 16way -- bzip2 -9 -c "${files[@]}" >/dev/null
    job=("$WALL" "$TOTAL_MB" "$(du -sm scale.db.store | cut -f1)")
    timed simsample -d scale.db -w bzip2 -c 8way -c 16way -c modern >/dev/null
    read -r length unit_insns units further < <(sqlite3 -tabs scale.db "
        SELECT round(instructions / 1e9, 1), (SELECT max(unit_insns) FROM plans),
               (SELECT max(units) FROM estimates WHERE config = '16way'),
               (SELECT max(units) FROM estimates WHERE config = 'modern') FROM workloads")
    row "$length" "$unit_insns" "$units" "${job[@]}" "$WALL" "$further"
    rm -r scale.db*
done
