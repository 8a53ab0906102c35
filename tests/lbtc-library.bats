#!/usr/bin/env bats
# liblbtc, as someone with a simulator of their own would use it: from a tree that has been moved.
load helpers
load lbtc

setup_file() {
    local tree=$BATS_FILE_TMPDIR/moved flags
    mkdir "$tree"
    cp -a "$BUILD/lib" "$BUILD/include" "$tree"
    export PKG_CONFIG_PATH=$tree/lib/pkgconfig PATH=$tree:$PATH
    read -ra flags < <(pkg-config --cflags --libs lbtc)
    gcc -std=c99 -Wall -Wextra -Werror -o "$tree/read-trace" "$ROOT/pipelines/examples/read-trace.c" "${flags[@]}"
    gcc -o "$tree/list_trace" "$ROOT/tests/programs/list_trace.c" "${flags[@]}"
}

listed_columns() {
    grep -v '^#' | cut -f1-4,7,10,11
}

@test "the example counts what a script does" {
    expected=$(lbtc cat --to din --skip 100 "$TOUR" | perl -ane '$insns++, next if $F[0] == 2;
        $accesses++; $line = hex($F[1]) >> 6; $misses += $cache[$line % 512] != $line; $cache[$line % 512] = $line;
        END { print "$insns instructions, $accesses accesses, $misses misses" }')
    run read-trace "$TOUR" 100
    assert_output "$expected"
}

@test "the example has under 40 lines" {
    assert_between "$(wc -l <"$ROOT/pipelines/examples/read-trace.c")" 1 39
}

@test "the library exports only what its header declares" {
    assert_equal "$(nm -D --defined-only "$BUILD/lib/liblbtc.so" | awk '$2 != "A" { print $3 }' | cut -d@ -f1 | sort)" \
        "$(grep -o 'lbtc_[a-z_]*(' "$BUILD/include/simsample/lbtc.h" | tr -d '(' | sort -u)"
}

@test "instructions are as lbtc cat shows them, threads included" {
    lbtc cat "$TOUR" | awk -v OFS='\t' '/^[0-9]/ { $2 = int($1 / 1001) % 3 } 1' >text
    lbtc compress --chunk 3K -o t.lbtc text
    list_trace text t.lbtc 2>facts | cmp - <(listed_columns <text)
    assert_equal "$(<facts)" "$TOUR_INSNS 127"
}

@test "a skip starts from the last instruction read" {
    for skip in 0 3 12000; do
        list_trace text "$TOUR" 5 "$skip" |
            cmp - <(lbtc cat "$TOUR" | listed_columns | awk -v n="$skip" 'NR <= 5 || NR > 5 + n')
    done
}

@test "ChampSim records come back as they went in" {
    { lbtc cat --to champsim "$TOUR" && noise 3 6400; } >records
    lbtc compress records | list_trace champsim - | cmp - records
}

@test "damage and a missing file are errors, not the end" {
    head -c -100 "$TOUR" >cut.lbtc
    assert_refused 1 'cut.lbtc: the trace is cut short' read-trace cut.lbtc
    assert_refused 1 'absent: cannot open' read-trace absent 5
}
