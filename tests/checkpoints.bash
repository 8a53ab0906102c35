# For the tests of checkpoints.

# make_workload, in setup_file: sets TRACE to a trace of a real program, LENGTH to its instructions
# and TAKEN to a folder with some of its checkpoints.
make_workload() {
    export TRACE=$BATS_FILE_TMPDIR/gzip.lbtc TAKEN=$BATS_FILE_TMPDIR/taken LENGTH
    head -c 50000 /usr/include/elf.h >"$BATS_FILE_TMPDIR/text"
    lbtc compress --count 4250K -o "$TRACE" -- gzip -k "$BATS_FILE_TMPDIR/text"
    simckpt take -i 100K --units 0,7,8,20,30,40 -o "$TAKEN" "$TRACE"
    LENGTH=$(tar -xOf "$TAKEN/0.ckpt" manifest.ini | sed -n '/^.workload/,$s/^instructions = //p')
}

# flip_byte FILE OFFSET
flip_byte() {
    perl -e 'open my $f, "+<", $ARGV[0] or die; seek $f, $ARGV[1], 0; read $f, my $byte, 1;
        seek $f, $ARGV[1], 0; print $f $byte ^ "\x01"' "$1" "$2"
}

# plain_lru WAYS < LACKEY: the address and dirty bit of each line that a cache of 64 sets is left with.
plain_lru() {
    grep -v '^I' | WAYS=$1 perl -ne '
        ($kind, $address, $size) = /^ ([LSM]) (\w+),(\d+)/ or next;
        for $line (hex($address) >> 6 .. (hex($address) + ($size || 1) - 1) >> 6) {
            $set = $sets[$line % 64] //= [];
            @$set = ($line, grep { $_ != $line } @$set);
            delete $dirty{pop @$set} if @$set > $ENV{WAYS};
            $dirty{$line} = 1 if $kind ne "L";
        }
        END { printf "0x%x\t%d\n", $_ << 6, $dirty{$_} for map @{$_ // []}, @sets }'
}

# l1d_state CONFIG CHECKPOINT: the same from a checkpoint.
l1d_state() {
    simckpt state -c "$1" "$2" | awk -F'\t' '$1 == "l1d" { print $5 "\t" $6 }'
}
