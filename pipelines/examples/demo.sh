#!/usr/bin/env bash
# demo.sh FOLDER: runs the main job on xz, in that folder.
set -euo pipefail

show() {
    printf '\n$ %s\n' "${*@Q}" | sed -E "s/'([-A-Za-z0-9.%]+)'/\1/g"
    "$@"
}

unset SIMSAMPLE_DB
mkdir -p "$1"
cd "$1"
head -c 1500000 "$(command -v perl)" >some-file

show simsample -c 8way -c 16way --error 2% -- xz -6 -c some-file
show sqlite3 -header -column simsample.db \
    'select workload, metric, config, round(estimate, 3) as estimate, units from estimates'
show simreport -o report.html
printf '\nThe catalog and the report are in %s.\n' "$PWD"
