#!/usr/bin/env bats
# -o FILE appears whole or not at all. `cache` stands for every command.
load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    sample-trace sparcv9 3000 >t
    cache <t >expected
    mkdir out
}

@test "SIGKILL leaves the old file and nothing else" {
    echo old >out/file
    mkfifo input
    cache -o out/file input 3>&- &
    local pid=$! feed
    exec {feed}>input
    sample-trace sparcv9 30000 | head -c -100 >&"$feed"
    readlink "/proc/$pid/fd/"* | grep -F "$PWD/out/"
    kill -KILL "$pid"
    wait "$pid" || true
    exec {feed}>&-
    assert_equal "$(ls -A out) $(<out/file)" "file old"
}

@test "the output may be the input" {
    cache t >expected
    cache -o t t
    cmp t expected
}

@test "symbolic links are followed, even to a file that is not there yet" {
    ln -s ../out/target out/second
    ln -s out/second first
    cache -o first <t
    cache -o first <t
    [[ -L first && -L out/second ]]
    cmp out/target expected
    ln -s loop loop
    run -1 cache -o loop t
}

@test "a new file obeys the umask and an old one keeps its mode" {
    (umask 027 && cache -o new t)
    install -m 604 /dev/null old
    cache -o old t
    assert_equal "$(stat -c %a new old)" $'640\n604'
}

@test "a FIFO, a device and an open descriptor are written in place" {
    mkfifo fifo
    cache -o fifo t 3>&- &
    trace-info fifo
    cache -o /dev/null t
    [[ -p fifo && -c /dev/null ]]
    echo first >log
    trace-dump -f pc --count 1 -o /dev/stdout t >>log
    assert_equal "$(<log)" $'first\n0x1000'
    cache -o - <t | trace-info
}

@test "an impossible place is refused before the trace is read" {
    head -c -50 t >short
    for path in out out/ absent/file t/file /proc/file "$(printf 'n%.0s' {1..300})"; do
        run -1 cache -o "$path" short
        assert_output --partial "cannot write $path: "
    done
    run -2 cache -o '' t
}

@test "a file system without O_TMPFILE gives the same file" {
    gcc -D_GNU_SOURCE -shared -fPIC -o shim.so "$ROOT/test/shims/no-tmpfile.c"
    install -m 604 /dev/null out/file
    run -1 env LD_PRELOAD=./shim.so cache -o out/file < <(head -c -50 t)
    assert_line 'refused O_TMPFILE'
    assert_equal "$(ls -A out) $(wc -c <out/file)" "file 0"
    LD_PRELOAD=./shim.so cache -o out/file <t
    cmp out/file expected
    assert_equal "$(ls -A out) $(stat -c %a out/file)" "file 604"
}
