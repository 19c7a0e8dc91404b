#!/usr/bin/env bats
# trace-report, and its page in Chromium.
load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$HELLO" 'my prog'
    sparc-emu -o 'my prog.trace' './my prog' >/dev/null
    cache 'my prog.trace' | grouper --interval 300k >timed.trace
    trace-info --json timed.trace >timed.json
}

commas() {
    sed -E ':again; s/([0-9])([0-9]{3})($|,)/\1,\2\3/; t again'
}

data_of() {
    sed -n 's/^<script id="data"[^>]*>\(.*\)<.script>$/\1/p'
}

@test "the page draws the figures that it was given, and hostile names stay text" {
    local hostile='<!--<script>document.write(1)<' share
    cp 'my prog.trace' "$hostile"
    cache --curve --json 'my prog.trace' >curve.json
    run -1 trace-sweep --json -o sweep.json --vary l1d.size=64k,100,8k --vary l1d.ways=1,2 cache "$hostile"
    sparc-emu "$ROOT/build/examples/parallel/lu" 3 32 | numa --nodes 4 --json >numa.json
    trace-report --title '</title></script>&' -o page.html timed.trace curve.json sweep.json numa.json
    browse page.html report-page.js
    assert_line 'scripts 3'
    assert_line 'title &lt;/title&gt;&lt;/script&gt;&amp;'
    assert_line 'sections figures sweep-0 stacks phases curves traffic commands'
    assert_line --regexp '^note cache: l1d.size = 100 .*&lt;!--&lt;script&gt;document.write\(1\)&lt; l1d.size=100'
    share=$(jq '.stages[-1].stats | 100 * .["cycles.dcache_miss"] / .cycles | round' timed.json)
    assert_line "stack timed.trace dcache_miss $share"
    assert_line "phase timed.trace, instructions $(jq '.stages[-1].intervals.start[1]' timed.json |
        commas): cycles $(jq '.stages[-1].intervals.stats.cycles[1]' timed.json | commas)"
    assert_line --partial "curve curve.json, bytes 4k: miss ratio $(jq '.stages[-1].stats |
        .["curve.4096.misses"] / .["curve.accesses"] * 1e4 | round / 1e4' curve.json)"
    assert_line "point l1d.ways=2, l1d.size 8k: l1d.misses $(cache --set l1d.size=8k \
        --set l1d.ways=2 --json 'my prog.trace' | stat_of l1d.misses | commas)"
    assert_line 'lines l1d.size=64k l1d.size=8k'
    assert_line "traffic 0 to 2: $(jq '.stages[-1].traffic[0][2]' numa.json | commas)"
    assert_line 'traffic 1 to 1: 0'
    assert_line 'broken false'
    assert_line 'overflows false'
}

@test "a profile's sum over threads does not hide the timer's cycles" {
    echo '{"stages": [{"tool": "numa", "stats": {"cycles": 25}},
        {"tool": "profile", "stats": {"cycles": 99, "instructions": 7}}]}' >run.json
    trace-report run.json >page.html
    browse page.html report-page.js
    assert_line --partial 'figures run.json 25 7'
}

@test "a multiprocessor's CPI stack is as long as its CPI in the table" {
    # Four nodes for 100 cycles, of which they spend three quarters waiting for memory.
    echo '{"stages": [{"tool": "numa", "stats": {"cycles": 100, "instructions": 50, "cpi": 2,
        "cycles.busy": 100, "cycles.load_memory": 300}}]}' >run.json
    trace-report run.json >page.html
    browse page.html report-page.js
    assert_line --partial 'figures run.json 2 100 50'
    assert_line 'cpi run.json 2.000 100'
    assert_line 'stack run.json load_memory 75'
}

@test "a document of the wrong types still gives a page" {
    echo '{"stages": [3, {"argv": [1], "notes": 2, "stats": {"cycles": "x", "cycles.a": 1},
        "intervals": {"start": [0], "stats": {"cycles": [0], "cpi": [[]]}}}]}' >run.json
    echo '{"points": [null, {"values": {"l1d.ways": 1, "x": []}, "stats": {"l1d.misses": 0}}]}' >sweep.json
    trace-report run.json sweep.json >page.html
    browse page.html report-page.js
    assert_line 'sections figures sweep-0 phases commands'
    assert_line 'broken false'
}

@test "the commands on the page repeat the run and the sweep" {
    trace-sweep --json --jobs 1 --vary l1d.ways=1,2 'cache | grouper' 'my prog.trace' >sweep.json
    trace-report timed.json sweep.json | data_of >data
    rm -r 'my prog.trace' sweep-results
    jq -r '.runs[0].script' data | bash 2>/dev/null >again.trace
    cmp timed.trace again.trace
    jq -r '.sweeps[0].script' data | bash | cmp - sweep.json
}

# repeats TRACE: in a folder with only the programs, the page's commands make the same figures.
repeats() {
    mkdir "$1.again"
    cp 'my prog' threads "$1.again"
    trace-report "$1" | data_of | jq -r '.runs[0].script' >script
    (cd "$1.again" && timeout 60 bash ../script 2>/dev/null) | trace-info --json >again.json
    assert_equal "$(jq -c '[.stages[] | .stats, .paced]' again.json)" \
        "$(trace-info --json "$1" | jq -c '[.stages[] | .stats, .paced]')"
}

@test "they repeat runs with feedback, process substitution and merging" {
    cp "$ROOT/build/examples/threads" .
    mkfifo fifo
    sparc-emu --feedback fifo ./threads 2 5 | grouper --feedback fifo >paced
    repeats paced
    grouper <(sparc-emu './my prog' | cache) >substituted
    repeats substituted
    smt-merge --count 50k timed.trace <(sparc-emu './my prog') >merged
    repeats merged
}

@test "a trace and its JSON give the same, from a file or a pipe and in any encoding" {
    runs() { trace-report "$@" | data_of | jq -c '.runs[] | del(.name)'; }
    runs timed.trace >expected
    { printf '\xef\xbb\xbf' && sed 's/$/\r/' timed.json; } >windows.json
    iconv -t UTF-16 timed.json >wide.json
    jq -c . timed.json | runs timed.json <(cat timed.trace) - <(zstd -dc timed.trace) windows.json wide.json >got
    assert_equal "$(wc -l <got) $(uniq got)" "6 $(<expected)"
}

@test "bad JSON, or a terminal for the page, is an error" {
    head -c 500 timed.json >short.json
    run -1 trace-report -o page.html timed.json short.json
    assert_output --regexp '^trace-report: short.json:[0-9]+: damaged or truncated JSON'
    run -1 trace-report -o page.html <<<'{"other": 1}'
    assert_output --partial 'standard input is not what'
    run -1 trace-report -o page.html <<<'trace,cpi,error,notes'
    assert_output --partial 'again with --json'
    [[ ! -e page.html ]]
    run -2 on_terminal 'trace-report timed.json'
    assert_output --partial 'name a file with -o'
}
