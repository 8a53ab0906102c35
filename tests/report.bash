# For the tests of simreport.

# grow_suite WORKLOADS CONFIGS: turns the catalog into a suite of that size.
grow_suite() {
    sed "s/@workloads/$1/; s/@configs/$2/" "$ROOT/tests/report-suite.sql" |
        sqlite3 -bail "${SIMSAMPLE_DB:-simsample.db}"
}

# The names of three workloads, and then of two configs.
HOSTILE=('<script>document.title="owned"</script>' '=1+1' "\"it's\" &amp; ]]> -->"
    '<img src=x onerror="document.title=1">' '@SUM(A1)</svg>')

# Makes a suite of three workloads and three configs, whose names are all of those but the base's.
hostile_suite() {
    local ids=(1001 1002 1003 1001 1002) tables=(workloads workloads workloads configs configs) i
    grow_suite 3 3
    for i in "${!HOSTILE[@]}"; do
        sql "UPDATE ${tables[i]} SET name = '${HOSTILE[i]//\'/\'\'}' WHERE id = ${ids[i]}"
    done
    sql "UPDATE workloads SET origin = name; UPDATE commands SET command = '</pre><i>', folder = '<i>';
         UPDATE configs SET settings = settings || 'note = </pre><i>';
         UPDATE run_estimates SET metric = '<i>' WHERE metric = 'l1d_misses';
         INSERT INTO warnings VALUES (99, 1001, NULL, '<i>' || char(1, 27) || CAST(x'ffc0' AS TEXT), 1)"
}

# page XPATH: its value on report.html, as an HTML parser reads it.
page() {
    xmllint --html --huge --xpath "$1" report.html 2>/dev/null
}

# text_of ID: the words in that part of the page.
text_of() {
    page "normalize-space(//*[@id='$1'])"
}

# saved FILE: what that table's button saves.
saved() {
    page "string(//figure[figcaption/button/@data-file='$1']//*[@class='saved'])" | sed '${/^$/d}'
}

# start_browser FOLDER: it is driven over two named pipes there, in its DevTools protocol, and may
# resolve no name.
start_browser() {
    export BROWSER=$1/browser
    mkdir "$BROWSER"
    mkfifo "$BROWSER"/{in,out}
    HOME=$BROWSER timeout 800 chromium --headless --no-sandbox --disable-gpu --no-first-run \
        --disable-background-networking --disable-component-update --disable-dev-shm-usage \
        --host-resolver-rules='MAP * ~NOTFOUND' --no-proxy-server --window-size=1000,800 \
        --user-data-dir="$BROWSER" --remote-debugging-pipe \
        3<>"$BROWSER/in" 4<>"$BROWSER/out" </dev/null >"$BROWSER/log" 2>&1 &
    export BROWSER_PID=$!
}

stop_browser() {
    [[ ${BROWSER_PID:-} ]] || return 0
    SESSION='' tell Browser.close '{}'
    wait "$BROWSER_PID" || true
}

# A new tab, which saves into the folder "downloads".
open_tab() {
    mkdir downloads
    # Both ends stay open, or a pipe would lose what is sent before the browser has started.
    # shellcheck disable=SC2034
    exec {FROM_BROWSER}<>"$BROWSER/out" {TO_BROWSER}<>"$BROWSER/in"
    ask Browser.setDownloadBehavior "{\"behavior\":\"allow\",\"downloadPath\":\"$PWD/downloads\"}"
    ask Target.createTarget '{"url":"about:blank"}'
    ask Target.attachToTarget "{\"targetId\":\"$(answer targetId)\",\"flatten\":true}"
    SESSION=$(answer sessionId)
    ask Page.enable '{}'
}

# await TEXT: reads messages into answer.json until one holds it.
await() {
    local message
    while read -r -d '' -t 120 -u "$FROM_BROWSER" message; do
        [[ $message == *"$1"* ]] && echo "$message" >answer.json && return
    done
    echo "the browser never sent $1" >&2
    return 1
}

# tell METHOD PARAMETERS
tell() {
    printf '{"id":1,"method":"%s","params":%s%s}\0' "$1" "$2" \
        "${SESSION:+,\"sessionId\":\"$SESSION\"}" 1<>"$BROWSER/in"
}

ask() {
    tell "$@"
    await '{"id":1,'
}

# answer PATH: a member of the last result.
answer() {
    sqlite3 :memory: "SELECT CAST(readfile('answer.json') AS TEXT) ->> '\$.result.$1'"
}

# visit FILE: a file of this folder.
visit() {
    tell Page.navigate "{\"url\":\"file://$PWD/$1\"}"
    await '"Page.loadEventFired"'
}

# evaluate EXPRESSION: prints its value. It may not hold a double quote or a backslash.
evaluate() {
    ask Runtime.evaluate "{\"expression\":\"${1//$'\n'/ }\",\"userGesture\":true,\"awaitPromise\":true}"
    answer result.value
}

# download FILE [NAME]: presses the button for that file, and waits for it to arrive under NAME.
download() {
    evaluate "[...document.querySelectorAll('button')].find(b => b.dataset.file == '$1').click()" >/dev/null
    for _ in {1..1200}; do
        [[ -s downloads/${2:-$1} ]] && return
        sleep 0.05
    done
    echo "${2:-$1} was not saved, but: $(ls downloads)" >&2
    return 1
}
