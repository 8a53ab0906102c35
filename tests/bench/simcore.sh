#!/usr/bin/env bash
# The speed of the core model (target: at least 25 M instructions a second under every config).
#
# Each figure is one simcore process on a stretch from the middle of a program, read from a trace.
# It is by CPU time, with the decoding of the trace counted in. The single pass is on the same trace.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

MILLIONS=100

heading "Millions of instructions a second, and CPI"
row workload 8way 16way modern single_pass cpi_8way cpi_16way cpi_modern
all=()
for name in xz sqlite cc1 lame hash; do
    lbtc compress --skip 300M --count ${MILLIONS}M -o trace.lbtc "$(recording "$name" 1000)"
    speeds=() cpis=()
    for config in 8way 16way modern; do
        timed simcore -j 1 -c $config trace.lbtc >counters
        speeds+=("$(calc "$MILLIONS / $CPU" %.0f)")
        cpis+=("$(awk 'NR == 2 { printf "%.3f", $4 / $3 }' counters)")
    done
    timed simcore -j 1 --single-pass -c 8way trace.lbtc >/dev/null 2>&1
    row "$name" "${speeds[@]}" "$(calc "$MILLIONS / $CPU" %.0f)" "${cpis[@]}"
    all+=("${speeds[@]}")
done

heading "In detail, over all programs and configs"
row slowest geometric_mean target
row "$(printf '%s\n' "${all[@]}" | sort -n | head -1)" "$(geomean "${all[@]}")" 25
