#!/usr/bin/env bats
# The emulated kernel, through guests that check their own results. QEMU runs the same cases
# wherever it is a safe reference, which shows that they expect what Linux does.
load helpers

SYSROOT=/usr/sparc64-linux-gnu

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    for bits in 64 32; do
        for name in files signals threads processes; do
            build_guest "linux/$name.c" "$name.o" "-m$bits" -D_GNU_SOURCE -c -fopenmp -fexceptions -g0
            sparc64-linux-gnu-gcc "-m$bits" -o "$name-$bits" "$name.o" -fopenmp -lm
            sparc64-linux-gnu-gcc "-m$bits" -o "$name-$bits-static" "$name.o" -static -fopenmp -lm 2>/dev/null
        done
    done
}

qemu_64() {
    qemu-sparc64 -L "$SYSROOT" "$@"
}

qemu_32() {
    qemu-sparc32plus "$SYSROOT/lib32/ld-linux.so.2" --library-path "$SYSROOT/lib32" "$@"
}

# passes NAME CASE...: in both word sizes, static and dynamic.
passes() {
    for form in 64 32 64-static 32-static; do
        mkdir "$form" && cd "$form" || return
        run -0 sparc-emu --no-trace "$BATS_FILE_TMPDIR/$1-$form" "${@:2}"
        assert_output passed
        cd ..
    done
    rm -r 64 32 64-static 32-static
}

passes_like_qemu() {
    passes "$@"
    run -0 timeout -s KILL 60 qemu-sparc64 "$BATS_FILE_TMPDIR/$1-64-static" "${@:2}"
    assert_output passed
}

# events TRACE KIND: the thread and the arguments of each such event.
events() {
    trace-dump "$1" | awk -v kind="$2" '$2 == "--" && $3 == kind { $2 = $3 = ""; $0 = $0; $1 = $1; print }'
}

@test "files, links and folders" {
    passes_like_qemu files data names listing
}

@test "pipes, socket pairs, event counters, poll and select" {
    passes_like_qemu files pipes
}

@test "mappings, and code generated at run time" {
    passes_like_qemu files mappings generated_code
    passes files discarding
}

@test "signal masks, queues and interrupted calls" {
    passes_like_qemu signals masks queues interruptions
}

@test "timers count virtual time, and a sleep of days takes none" {
    passes signals timers
}

@test "handlers that come at any instruction leave the program's registers alone" {
    passes signals transparency
}

@test "each fault and trap gives its signal, and a handler can mend one" {
    passes_like_qemu signals memory_faults
    passes signals traps
}

@test "a stack overflow is handled on the alternate stack" {
    passes_like_qemu signals overflow
}

@test "longjmp across 20 frames, coroutines, and setcontext with another %g7" {
    passes_like_qemu signals long_jump context_keeps_g7
    passes signals contexts
}

@test "256 threads share locks, a barrier and atomics, and each has its own TLS" {
    passes_like_qemu threads many
}

@test "conditions, spinning, cancellation, thread signals and OpenMP" {
    passes_like_qemu threads conditions spinning signal_thread openmp
    passes threads cancelling special_locks
    run -0 sparc-emu --no-trace "$BATS_FILE_TMPDIR/threads-64" own_stack
}

@test "a thread may lose its turn after any block" {
    for quantum in 1 7 1000; do
        run -0 sparc-emu --no-trace --quantum "$quantum" "$BATS_FILE_TMPDIR/threads-64-static" many openmp
    done
}

@test "fork, pipes between processes, shared memory, wait and job control" {
    passes_like_qemu processes forking piping sharing job_control child_signal
}

@test "exec by vfork, by posix_spawn, from a second thread and of a script" {
    passes processes starting
}

@test "threads, processes and signals repeat byte for byte, with every engine" {
    for guest in 'threads-64 many openmp cancelling' processes-32 \
        'signals-64-static transparency traps memory_faults overflow' \
        'signals-32 transparency memory_faults contexts' 'files-64-static generated_code'; do
        read -ra words <<<"$guest"
        words[0]=$BATS_FILE_TMPDIR/${words[0]}
        sparc-emu -o first "${words[@]}"
        for engine in direct threaded plain eager; do
            sparc-emu --engine $engine -o second "${words[@]}"
            cmp first second
        done
        trace-info first
    done
}

@test "the trace orders threads: each start follows its creation, and each resumption its waking" {
    sparc-emu -o trace "$BATS_FILE_TMPDIR/threads-64-static" conditions special_locks cancelling openmp
    run -0 awk -f "$ROOT/test/thread-order.awk" <(trace-dump trace)
    assert_output --regexp '^11 threads, [1-9][0-9]+ wakings$'
    [[ $(events trace atomic) == *changed=1* ]]
}

@test "fork and exec each give a space, and waiting for a child is a wait and a wake" {
    sparc-emu -o trace "$BATS_FILE_TMPDIR/processes-64-static" forking starting
    run -0 events trace space
    assert_output "$(printf '%s\n' '0 copies=none' '1 copies=0' {2,4}' copies=none' '5 copies=0' {6,7}' copies=none')"
    run -0 awk -f "$ROOT/test/thread-order.awk" <(trace-dump trace)
    run -0 events trace wake
    assert_line --index 0 '1 address=0x0 thread=0'
    run -0 events trace thread_end
    assert_line --index 0 '1 status=2 signal=0'
    assert_equal "$(events trace module | cut -d ' ' -f 2 | sort -u)" module=0
}

@test "signals and long jumps are events" {
    sparc-emu -o trace "$BATS_FILE_TMPDIR/signals-64-static" masks long_jump
    assert_equal "$(events trace signal | wc -l) $(events trace signal_return | wc -l)" '4 4'
    assert_equal "$(events trace context_restore)" "$(events trace context_save | tail -n 1)"
}

@test "C++ exceptions and threads give QEMU's output, static and dynamic" {
    sparc64-linux-gnu-g++ -O1 -c "$ROOT/test/guests/linux/exceptions.cc"
    for linking in -static -pie; do
        sparc64-linux-gnu-g++ "$linking" exceptions.o -o program
        run -0 sparc-emu -o trace ./program
        assert_output "$(qemu_64 ./program)"
        assert_line 'from the bottom, past 31 guards'
    done
}

@test "Fortran gives QEMU's output" {
    sparc64-linux-gnu-gfortran -O1 "$ROOT/test/guests/linux/table.f90" -o program
    run -0 sparc-emu --env TMPDIR=. -o trace ./program
    assert_output "$(qemu_64 ./program)"
}

@test "V8 and V8+ programs give QEMU's output, static and dynamic" {
    for flags in '-mcpu=v8 -static' -mcpu=v8 '-mcpu=ultrasparc -static' -mcpu=ultrasparc; do
        read -ra words <<<"$flags"
        sparc64-linux-gnu-gcc -m32 -O1 "${words[@]}" "$ROOT/examples/hello.c" -o program
        run -0 sparc-emu -o trace ./program
        if [[ $flags == *static ]]; then
            assert_output "$(qemu-sparc32plus ./program)"
        else
            assert_output "$(qemu_32 ./program)"
        fi
        assert_equal "$(trace-info --json trace | jq -r .isa)" sparcv8
    done
}

@test "a library brings its symbols, and keeps its id when it is loaded again" {
    build_guest linux/plugins.c program
    run -0 sparc-emu -o trace ./program
    assert_output $'3\n3'
    run -0 events trace module
    assert_equal "${#lines[@]} ${lines[3]}" "5 ${lines[4]}"
    assert_line --index 3 --regexp '^0 module=3 path=.*/libm.so.6$'
    trace-dump --fields symbol trace | sed 's/+.*//' | sort -u >symbols
    for name in main malloc printf dlopen cbrt .plt; do
        grep -qxF "$name" symbols || fail "no $name"
    done
}

@test "random system calls with awkward arguments never upset the emulator" {
    for bits in 64 32; do
        build_guest linux/random-calls.c program "-m$bits" -static
        run -0 sparc-emu --max-memory 64M -o trace ./program 1 200
        assert_line passed
        trace-info trace
    done
}
