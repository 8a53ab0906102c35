# For the tests of lbtc.

# TOUR is a trace of programs/tour.c, with all that a trace can hold.
# shellcheck disable=SC2034
TOUR=$GOLDEN/lbtc/default.lbtc TOUR_INSNS=15521

# noise SEED BYTES
noise() {
    perl -e 'srand shift; print pack "C*", map rand 256, 1 .. shift' "$1" "$2"
}

# record IP IS_BRANCH TAKEN DESTINATION*2 SOURCE*4 STORE*2 LOAD*4: one ChampSim record.
record() {
    perl -e 'print pack "Q< C8 Q<6", map /^0x/ ? hex : $_, @ARGV' "$@"
}

# assert_comes_back FORMAT FILE: through both levels, byte for byte.
assert_comes_back() {
    lbtc compress --from "$1" -o default.lbtc "$2"
    lbtc cat --to "$1" default.lbtc | cmp - "$2"
    lbtc compress --from "$1" --best -o best.lbtc "$2"
    lbtc cat --to "$1" best.lbtc | cmp - "$2"
}

# instructions < TEXT: the lines of instructions, without their positions.
instructions() {
    grep -v '^#' | cut -f2-
}
