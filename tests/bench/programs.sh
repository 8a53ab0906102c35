#!/bin/bash
# Records Debian programs of many kinds, deletes their inputs, and replays each: whole, and then in
# pieces. A program that is not installed is passed over.
# shellcheck disable=SC2016
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

make_inputs() {
    mkdir inputs && cd inputs
    make_input text 300000 && cp "$INPUT" text
    sql_script 3000 >script.sql
    sound 50000 >sound.raw
    linear_program 60 >problem.lp
    echo 'int square(int x) { return x * x; } int main(void) { return square(0); }' >small.c
    echo 'class Sum { public static void main(String[] a) { long s = 0;
        for (int i = 0; i < 300000; i++) s += i % 7; System.out.println(s); } }' >Sum.java
    printf 'all:\n\t@cksum text\n' >Makefile
    if command -v javac >/dev/null; then javac Sum.java; fi
}

names=()

# record NAME KIND [OPTION...] -- COMMAND...
record() {
    local name=$1 kind=$2 words=("${@:3}") at=0
    while [[ ${words[at]} != -- ]]; do ((++at)); done
    command -v "${words[at + 1]}" >/dev/null || return 0
    names+=("$name")
    echo "$kind" >"../$name.kind"
    simrecord -o "../$name.rec" "${words[@]}" </dev/null >/dev/null 2>"../$name.err" ||
        echo "exit status $?" >>"../$name.failed"
}

record_server() {
    mkfifo port
    python3 -c 'import sys, urllib.request
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
port = int(open("port").read())
for _ in range(5): opener.open(f"http://127.0.0.1:{port}/text").read()' &
    record http "server under a client" -- /usr/bin/python3 -c 'import http.server as h
server = h.ThreadingHTTPServer(("127.0.0.1", 0), h.SimpleHTTPRequestHandler)
server.daemon_threads = False
with open("port", "w") as port: print(server.server_port, file=port)
for _ in range(5): server.handle_request()'
    wait
}

record_redis() {
    command -v redis-server >/dev/null || return 0
    { until [[ -S socket ]]; do sleep 0.1; done
        redis-benchmark -s socket -q -n 2000 -t set,lpush && redis-cli -s socket shutdown; } >/dev/null &
    record redis "server under a client" -- redis-server --port 0 --unixsocket socket --save ''
    wait
}

record_all() {
    record python3 interpreter -- /usr/bin/python3 -c 'import json; print(len(json.dumps(open("text", errors="replace").read().split())))'
    record perl interpreter -- perl -ne '$n{$_}++ for split; END { print scalar %n }' text
    record bash shell -- bash -c 'for ((i = 0; i < 3000; i++)); do x+=$RANDOM; done; date'
    record gawk interpreter -- gawk '{ n[$1]++ } END { print length(n) }' text
    record luajit "generated code" -- luajit -e 's = 0 for i = 1, 3e6 do s = s + i % 7 end print(s)'
    record node "generated code, threads" -- node -e 'for (s = i = 0; i < 3e6; i++) s += i % 7'
    record java "generated code, threads" -- java -Xmx64m Sum
    record grep "regex JIT" -- grep -cP '(\w+)\s+\1\b' text
    record rg "threads, mapped files" -- rg --mmap -j2 -c 'the \w+' .
    record sqlite3 "database, shared file" -- sqlite3 db 'PRAGMA journal_mode=WAL' '.read script.sql'
    record cc1 "compiler, a child" --process cc1 -- gcc -O2 -c small.c
    record ld "linker, a child" --process ld -- gcc small.o
    record make "build tool" -- make
    record git "version control" -- git diff --no-index --stat text text
    record xz "compressor, threads" -- xz -T2 -1 --block-size=100K -c text
    record zstd "compressor, threads" -- zstd -T2 -9 -c text
    record pigz "compressor, threads" -- pigz -p2 -c text
    record bzip2 compressor -- bzip2 -c text
    record tar archiver -- tar cf - text
    record sort sorting -- sort -R text
    record busybox "static binary" -- busybox sha256sum text
    record zcat "script with #!" -- zcat --version
    record openssl cryptography -- openssl genpkey -algorithm ed25519
    record gm OpenMP -- gm convert -limit threads 2 -size 200x200 plasma: -blur 0x2 ppm:-
    record lame "floating point" -- lame --quiet -r -m m sound.raw -
    record glpsol "floating point" -- glpsol --lp problem.lp
    record_server
    record_redis
}

# outcome NAME
outcome() {
    if [[ -e $1.failed ]]; then
        echo "$(<"$1.failed"): $(tail -n 1 "$1.err")"
    elif ! simrecord --verify "$1.rec" 2>"$1.err" >"$1.info"; then
        tail -n 1 "$1.err"
    elif ! simrecord --piece $(($(awk 'NR == 2 { print $2 }' "$1.info") / 2)) --verify "$1.rec" \
        2>"$1.err" >/dev/null; then
        tail -n 1 "$1.err"
    else
        echo exact
    fi
}

make_inputs
record_all
cd .. && rm -r inputs

heading "Replay of Debian programs, after their inputs are deleted"
row program kind instructions threads signals replay
status=0
for name in "${names[@]}"; do
    result=$(outcome "$name")
    [[ $result == exact ]] || status=1
    row "$name" "$(<"$name.kind")" "$(awk -v OFS='\t' 'NR == 2 { print $2, $3, $5 }' "$name.info" 2>/dev/null)" "$result"
done
exit "$status"
