#!/usr/bin/env bash
# What simrun adds to the simulators that it runs. It runs simcore on 200 checkpoints of 100 K
# instructions under two configs; the peer is xargs, which starts the same 400 processes on as many
# cores but checks, reads and keeps nothing. One simcore process for each config is the floor. With
# a simulator that does nothing, what is left is simrun's own cost for a unit.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

source=$(recording sqlite 1000)
{ echo unit && seq 100 25 5075; } >plan.tsv
simckpt take -i 100K --plan plan.tsv -o ckpt "$source"
printf '%s\n' ckpt/*.ckpt | sed 's/.*/8way &\n16way &/' >pairs

# report NAME PEER_WALL
report() {
    row "$1" "$WALL" "$CPU" "$(calc "$WALL / ${2:-$WALL}" %.2f)"
}

heading "400 measurements with simcore on $(nproc) cores"
row how wall_seconds cpu_seconds wall_over_xargs
timed xargs -a pairs -n 2 -P "$(nproc)" simcore --jobs 1 -c >/dev/null
report xargs
peer=$WALL
timed simrun -c 8way -c 16way --plan plan.tsv ckpt >/dev/null
report simrun "$peer"
timed simrun -c 8way -c 16way --plan plan.tsv ckpt >/dev/null
report "simrun again, with nothing to do" "$peer"
timed sh -c 'simcore -c 8way ckpt/*.ckpt && simcore -c 16way ckpt/*.ckpt' >/dev/null
report "one simcore for each config" "$peer"

cat >idle.ini <<'END'
[simulator]
command = echo {unit} 100000
[counters]
cycles = ([0-9]+)$
instructions = ([0-9]+)$
END
smarts-plan --design random --population 1M -i 100K -n 2000 >long.tsv
heading "2,000 measurements with a simulator that does nothing"
row how wall_seconds cpu_seconds wall_over_xargs
timed sh -c "seq 2000 | xargs -n 1 -P $(nproc) echo" >/dev/null
report xargs
peer=$WALL
timed simrun -c idle.ini --plan long.tsv . >/dev/null
report simrun "$peer"
