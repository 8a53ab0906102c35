# For the tests of checkpoints.

# make_workload, in setup_file: sets TRACE to a trace of a real program, LENGTH to its instructions
# and TAKEN to a folder with some of its checkpoints.
make_workload() {
    export TRACE=$BATS_FILE_TMPDIR/gzip.lbtc TAKEN=$BATS_FILE_TMPDIR/taken LENGTH
    head -c 90000 /usr/include/elf.h >"$BATS_FILE_TMPDIR/text"
    lbtc compress -o "$TRACE" -- gzip -k "$BATS_FILE_TMPDIR/text"
    simckpt take -i 100K --units 0,7,8,20,30,40 -o "$TAKEN" "$TRACE"
    LENGTH=$(tar -xOf "$TAKEN/0.ckpt" manifest.ini | sed -n '/^.workload/,$s/^instructions = //p')
}

# flip_byte FILE OFFSET
flip_byte() {
    perl -e 'open my $f, "+<", $ARGV[0] or die; seek $f, $ARGV[1], 0; read $f, my $byte, 1;
        seek $f, $ARGV[1], 0; print $f $byte ^ "\x01"' "$1" "$2"
}
