#!/usr/bin/env bats
# Machines, reports and provenance, which lib/stage gives to every model. `cache` stands for all.
load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    printf 'i 400 4\nr 20 4\ni 404 4\nw 30 2\n' | trace-import --from xdin -o t
}

# key_of NAME: its value in the last stage of a JSON report on standard input.
key_of() {
    jq --arg name "$1" '.stages[-1].config[$name]'
}

@test "--show-config prints a file that reads back the same, for every preset" {
    for folder in "$ROOT"/lib/model/machines/presets/*; do
        cache -m "${folder##*/}" --set l3.ways=16 --show-config >first
        cache -m first --show-config >second
        cmp <(tail -n +2 first) <(tail -n +2 second)
        grep -q '^ways = 16  *# lines in a set' first
    done
}

@test "a file starts from a preset, options override it, and --set overrides them" {
    printf 'base = UltraSPARC3Cu\n[l1d]\nways = 2\n' >m
    assert_equal "$(cache -m m --json t | key_of l1d.ways)" 2
    assert_equal "$(cache -m m --json t | key_of l1d.size)" 65536
    assert_equal "$(cache -m m --l1d 8k,8,32 --json t | key_of l1d.ways)" 8
    assert_equal "$(cache --set l1d.ways=4 --set 'L1D.ways = 1' -m m --l1d 8k,8,32 --json t | key_of l1d.ways)" 1
}

@test "a machine file saved on Windows reads the same" {
    printf 'base = plain\n[l1d]\nsize = 8k\n' >unix
    sed 's/$/\r/' unix | iconv -t UTF-16 >windows
    assert_equal "$(cache -m windows --json t | jq .stages[-1].config)" \
        "$(cache -m unix --json t | jq .stages[-1].config)"
}

@test "a stage inherits the nearest machine with its changes, unless it has -m" {
    cache -m plain --l1d 8k,2,32 t | cache --set l1d.ways=4 | count-loads >chain
    cache --json chain >report
    assert_equal "$(key_of l1d.size <report) $(key_of l1d.ways <report)" "8192 4"
    assert_equal "$(jq -r .stages[-1].machine report)" plain
    assert_equal "$(cache -m ultrasparc3cu --json chain | key_of l1d.size)" 65536
    cache --show-config <chain | grep '^size = 8k'
    cache --show-config < <(cat chain) | grep '^size = 8k'
    true | cache --show-config | grep '^size = 64k'
}

@test "an inherited machine from a later release is not fatal" {
    sample-trace sparcv9 1 | cache --json >report
    assert_equal "$(jq -r .stages[-1].machine report) $(key_of l1d.size <report)" "future 4096"
}

@test "mistakes are refused, with the nearest name, before any input is read" {
    run -2 cache --set l1d.wyas=2
    assert_output --partial "--set: unknown key 'l1d.wyas'; the nearest is 'l1d.ways'"
    run -2 cache --set l1d.ways
    assert_output --partial 'expected KEY=VALUE'
    run -2 cache -m ultrasparc
    assert_output --partial "the nearest preset is 'ultrasparc3cu'"
    run -2 cache --sumary
    assert_output --partial 'the nearest is --summary'
    run -2 cache --warmup 1x
    run -2 cache --warmup
    run -2 cache --json=yes
    run -2 cache t t
    printf '[l1d]\n\nsize = big\n' >m
    run -1 cache -m m
    assert_output --partial "cache: m:3: l1d.size cannot be 'big'"
    run -1 cache -m ./absent
    run -1 cache -m .
    assert_output --partial 'Is a directory'
    run -1 cache -m t
    run -1 cache -m /dev/zero
}

@test "the bytes do not depend on the output's name or on a report" {
    cache t --warmup=1 -m mase -o a
    cache t -sob --warmup=1 -mmase >report
    cache --json t --warmup=1 --output c -m mase >report
    cache t --warmup=1 -m mase >d
    cmp a b && cmp a c && cmp a d
    assert_equal "$(jq -c .stages[-1].argv report)" '["cache","t","--warmup=1","-m","mase"]'
    assert_equal "$(trace-info --json c | jq 'del(.stream)')" "$(jq . report)"
}

@test "a name that is not UTF-8 is escaped in the provenance" {
    cp t ./$'-\xff\e'
    assert_equal "$(cache --json -- $'-\xff\e' | jq -r '.stages[-1].argv | join(" ")')" 'cache -- -\xff\x1b'
}

@test "the summary shows every stage, and is the default on a terminal" {
    run -0 cache -s t
    assert_line --regexp '^== trace-import'
    assert_line '== cache t  (machine ultrasparc3cu)'
    assert_line --regexp '^ +l1d.accesses +2 '
    assert_equal "$(on_terminal 'cache t')" "$output"
    assert_equal "$(on_terminal 'cache t -o out')" ""
}

@test "a failed guest is named in later reports" {
    sample-trace sparcv9 1 | cache >failed
    cache -s failed | grep '^Warning: the guest .* was killed by signal 11: bad'
    cache --json failed | jq -e '.guest.signal == 11'
}
