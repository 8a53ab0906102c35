#!/usr/bin/env bats
# shellcheck disable=SC2016  # $a is a command of sed
load helpers
load simpoint

setup() {
    enter_test_folder
    phased_bbvs 12 >clean.bb
}

vectors_of() {
    simpoint-cluster -k 1 -o /dev/null -fixedLength off -saveVectorsTxtFmt - -- "$1"
}

# reads_as_clean COMMAND...: the command's rewriting of clean.bb gives the same vectors, quietly.
reads_as_clean() {
    "$@" <clean.bb >"-saved 'again'.bb"
    run vectors_of "-saved 'again'.bb"
    assert_output "$(vectors_of clean.bb)"
}

@test "compression is recognised without a flag, in a pipe too" {
    for packer in gzip xz bzip2 zstd; do reads_as_clean "$packer"; done
    assert_equal "$(gzip <clean.bb | vectors_of -)" "$(vectors_of clean.bb)"
}

@test "line endings, byte order marks and UTF-16 make no difference" {
    reads_as_clean sed 's/$/\r/'
    reads_as_clean tr '\n' '\r'
    reads_as_clean sed '1s/^/\xef\xbb\xbf/'
    reads_as_clean iconv -t UTF-16
    reads_as_clean head -c -2
}

@test "what editors and spreadsheets do to a line makes no difference" {
    reads_as_clean tr ' ' '\t'
    reads_as_clean tr ' T' ';t'
    reads_as_clean sed 's/ /","/g; s/.*/"&"/'
    reads_as_clean sed 's/^/  /; s/:/ : /g; G'
    reads_as_clean sed 's/ /.0e0 /g'
    reads_as_clean sed '1i Test of the new binary'
}

@test "Valgrind's spacing and trailer are read" {
    reads_as_clean sed -e 's/ /   /g' -e '$a\\n\n# Thread 1\n#   Total intervals: 13 (Interval Size 10000)'
}

@test "Pin's headers, markers and trailer are passed over" {
    reads_as_clean sed -e '1i G: ls LowAddress: 400000\nI: 0\nP: 0\nC: sum:dummy Command:ls' \
        -e 'i # Slice ending at 10000' -e 'a S: 0x400 1 ls 0x400000 + 0' \
        -e '$a Dynamic instruction count 120000\nSliceSize: 10000\nBlock id: 1 0x4:0x8\nEnd of bb'
}

@test "QEMU's block 0 is a block like any other" {
    printf 'T:0:9 \nT:1:9 \nT:0:9 \nT:0:9 \n' >qemu.bb
    assert_equal "$(simpoint-cluster -k 2 -initkm ff qemu.bb | cells weight | sort | xargs)" "0.25 0.75"
}

@test "a bare T keeps its number, has no weight and is never chosen" {
    printf 'T\nT:1:9 \nT \nT:2:9 \n' >idle.bb
    run --separate-stderr simpoint-cluster -k 3 -initkm ff idle.bb
    assert_equal "$(cells unit <<<"$output" | sort | xargs)" "1 3"
    assert_equal "$(cells weight <<<"$output" | xargs)" "0.5 0.5"
    # shellcheck disable=SC2154
    assert_regex "$stderr" "no instructions in 2 of 4 units"
}

@test "a line of several megabytes is read whole" {
    seq 400000 | awk 'BEGIN { printf "T" } { printf ":%d:1 ", $1 } END { print "" }' >wide.bb
    simpoint-cluster -numFVs 1 -FVDim 400000 wide.bb
}

@test "a bad pair is refused with its line and its fault" {
    while read -r pair fault; do
        printf '# title\nT:1:5 \nT:1:5 %s\n' "$pair" >bad.bb
        assert_refused 1 "bad.bb:3: '$pair' $fault" simpoint-cluster bad.bb
    done <<'END'
:2:-5 has a negative count
:2:NaN has a count that is not a number
:2:5x has a count that is not a number
:2:1,500 has a comma
:2:1e99 has a count above
:2: has no count
:2 is not a pair
:-2:5 is not a pair
T:1:5 is not a pair
:99999999999999999999:5 has a block id past 64 bits
END
}

@test "the first of several faults is reported, however many threads read" {
    phased_bbvs 3000 | sed '700~300s/ :/ x:/' >bad.bb
    assert_refused 1 "bad.bb:700: " simpoint-cluster -j 6 bad.bb
}

@test "a line that was wrapped is refused, not cut short" {
    fold -s -w 60 clean.bb >wrapped.bb
    assert_refused 1 "wrapped.bb:2: pairs without a T" simpoint-cluster wrapped.bb
}

@test "a file without units says why" {
    : >empty.bb
    printf '\n\n# Thread 1\n' >brief.bb
    printf 'T\nT:1:0 \n' >idle.bb
    assert_refused 1 "empty.bb: the file is empty" simpoint-cluster empty.bb
    assert_refused 1 "less than one unit" simpoint-cluster brief.bb
    assert_refused 1 "no unit has any instructions" simpoint-cluster idle.bb
    assert_refused 1 "this is not text" simpoint-cluster "$BUILD/bin/simpoint-cluster"
}

@test "a file that is cut short is refused if packed, and warned of if not" {
    gzip <clean.bb | head -c -9 >cut.bb.gz
    assert_refused 1 "cut short" simpoint-cluster cut.bb.gz
    sed -z 's/ :[^ ]* :[^ ]* \n$//' clean.bb >cut.bb
    run -0 simpoint-cluster cut.bb
    assert_line --partial "cut.bb:12: the last unit is short"
}
