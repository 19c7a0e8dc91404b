#!/usr/bin/env bats
# The command: its outputs, what it traces, what its guest sees, and what it refuses.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    build_guest linux/world.c world -static -D_GNU_SOURCE
    build_guest linux/world.c world-32 -static -m32 -D_GNU_SOURCE
    build_guest linux/regions.c regions -static -I"$ROOT/include"
    build_guest linux/regions.c regions-dynamic -I"$ROOT/include"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln "$BATS_FILE_TMPDIR"/* .
}

guest_of() {
    trace-info --json "$@" | jq -c .guest
}

# functions ARGUMENT...: the functions that the trace enters, in order, without repeats.
functions() {
    sparc-emu "$@" 2>/dev/null | trace-dump --fields symbol | sed '/get_pc_thunk/d; s/+.*//' | uniq | paste -sd ' '
}

# patched OFFSET BYTES: a copy of ./world, named ./patched.
patched() {
    cp world patched
    printf '%b' "$2" | dd of=patched bs=1 seek="$1" conv=notrunc status=none
}

refuses() {
    run -1 sparc-emu -o trace "${@:2}"
    assert_output --regexp "^sparc-emu: $1"
    [[ ! -e trace ]]
}

@test "every workload gives QEMU's output, and the same trace from every engine" {
    for program in "$ROOT"/build/examples/workloads/*/*; do
        run -0 sparc-emu -o first "$program" 2
        assert_output "$(qemu-sparc64 "$program" 2)"
        for engine in direct threaded plain eager; do
            sparc-emu --engine $engine -o second "$program" 2
            cmp first second
        done
    done
}

@test "the threads example gives one result for any number of threads" {
    for count in 1 16; do
        run -0 sparc-emu --no-trace "$ROOT/build/examples/threads" "$count" 2
        assert_output "$(qemu-sparc64 "$ROOT/build/examples/threads" 3 2)"
    done
}

@test "the guest gives way to a trace or a report, and otherwise keeps its output and status" {
    sparc-emu ./world identity >trace 2>errors
    assert_equal "$(<errors) $(guest_of trace)" 'passed {"exit_status":0}'
    sparc-emu -o /dev/stdout ./world identity | trace-info
    sparc-emu ./world exit_with_7 >trace
    assert_equal "$(guest_of trace)" '{"exit_status":7}'
    run -7 sparc-emu -o trace ./world exit_with_7
    run -7 sparc-emu --no-trace ./world exit_with_7
    assert_equal "$(sparc-emu --no-trace ./world identity 2>/dev/null)" passed
    sparc-emu --no-trace --json ./world identity | stat_of instructions
}

@test "the counts of instructions agree with the trace, thread by thread" {
    sparc-emu --json -o trace ./regions >report
    assert_equal "$(trace-dump --fields thread trace | sort | uniq -c | awk '{ print $1 }')" \
        "$(stat_of thread.0.instructions <report && stat_of thread.1.instructions <report)"
    assert_equal "$(stat_of instructions <report)" "$(trace-dump --fields pc trace | wc -l)"
    assert_equal "$(stat_of instructions <report)" \
        "$(sparc-emu --no-trace --json ./regions | stat_of instructions)"
    assert_equal "$(jq -r .program.build_id report)" \
        "$(sparc64-linux-gnu-readelf -n regions | awk '/Build ID/ { print $3 }')"
}

@test "a trace does not depend on the folder, the environment, the time or the outputs" {
    sparc-emu -o trace ./world show list </dev/null >shown
    mkdir -p a/deeper/folder && cd a/deeper/folder
    cp ../../../world . && touch -d 1999-01-01 world
    echo unread | TZ=Asia/Tokyo OTHER=1 sparc-emu ./world show list >trace 2>/dev/null
    cmp trace ../../../trace
    on_terminal 'sparc-emu -o trace ./world show list'
    cmp trace ../../../trace
    run -0 cat ../../../shown
    assert_line 'program /proc/start/up3/up2/up1/here/world'
    assert_line 'pid 1000, time 1000000000, tracepipe sparc64'
    assert_line 'cpus 1, hwcap 6b3f, terminal 0'
    refute_output --partial environment
}

@test "options set the guest's environment, processors, memory, randomness and terminal" {
    for program in ./world ./world-32; do
        run -0 sparc-emu --no-trace --env 'A=b c' --env D= --cpus 200 --max-memory 64M "$program" show
        assert_line 'environment A=b c'
        assert_line 'environment D='
        assert_line --partial 'cpus 200,'
        assert_line --partial 'memory 65536'
        refute_line "$(sparc-emu --no-trace --seed 1 "$program" show | grep ^random)"
    done
    run -0 on_terminal 'sparc-emu --no-trace --terminal ./world show terminal_modes'
    assert_output --partial 'terminal 1'
}

@test "folders are listed in order, and a pipe is read in full however it was written" {
    mkdir listed && touch listed/{m,B,z,a}
    run -0 sparc-emu --no-trace ./world list
    assert_output '. .. B a m z passed'
    run -0 sparc-emu --no-trace ./world read_sizes < <(printf abc && sleep 0.1 && printf %020d 0)
    assert_output '10 10 3 passed'
}

@test "ids are 32 bits wide, and a failed call sets both carries" {
    for program in ./world ./world-32; do
        run -0 sparc-emu --no-trace "$program" identity carries
    done
}

@test "the guest reaches neither the emulator's memory and descriptors nor a host process" {
    ln -s /proc/self/mem to-memory
    ln -s /proc to-proc
    ln -s /proc/self/fd/1 to-output
    sparc-emu --env HOST_PID="$$" ./world confined >trace 2>errors 4</dev/null
    assert_equal "$(<errors) $(guest_of trace)" 'by name, by link, passed {"exit_status":0}'
}

@test "an unknown system call warns once, by name" {
    run -0 sparc-emu --no-trace ./world unknown_calls
    assert_equal "${#lines[@]}" 3
    assert_line --index 0 'sparc-emu: system call swapoff (213) is not emulated; the guest gets ENOSYS'
    assert_line --index 1 --partial '(9999)'
}

@test "--strace shows the calls that QEMU sees, and leaves the trace alone" {
    sparc-emu --strace -o first ./world identity 2>calls
    sparc-emu -o second ./world identity
    cmp first second
    assert_equal "$(sparc-emu --no-trace --strace ./world exit_with_7 2>&1 | sed 's/^.0. //; s/(.*//')" \
        "$(qemu-sparc64 -strace ./world exit_with_7 2>&1 | sed 's/^[0-9]* //; s/(.*//')"
    run -0 cat calls
    assert_line '[0] setuid(0) = -1 EPERM (Operation not permitted)'
    assert_line '[0] write(1, "passed\n", 7) = 7'
    assert_line '[0] exit_group(0) = ?'
}

@test "a fault names its cause, pc and symbol, and the trace up to it is whole" {
    run -139 sparc-emu -o trace ./world bad_store
    assert_output --regexp 'killed by SIGSEGV \(store to unmapped address 0x0\) at pc 0x[0-9a-f]+ in bad_store\+0x'
    [[ $(guest_of trace) == '{"signal":11,"failure":"SIGSEGV (store'* ]]
    [[ $(trace-dump --fields symbol trace | tail -n 1) == bad_store+* ]]
    run -139 sparc-emu --no-trace ./world bad_jump
    assert_output --regexp 'jump to an unmapped address\) at pc 0x40000000; %o7 is .* in bad_jump'
    run "-$((128 + $(kill -l USR1)))" sparc-emu -o trace ./world user_signal
    [[ $(guest_of trace) == '{"signal":30,'* ]]
}

@test "endless recursion and exhausted memory give their signals" {
    for program in ./world ./world-32; do
        run -139 sparc-emu -o trace "$program" deep
        assert_output --regexp 'stack overflow.* in deepen'
        run -0 sparc-emu --no-trace --stack-size 16M "$program" deep
        run -0 sparc-emu --no-trace "$program" raised_stack
        run -137 sparc-emu -o trace --max-memory 16M "$program" exhaust
        assert_output --partial 'SIGKILL (out of memory; raise --max-memory)'
        trace-info trace
    done
}

@test "fork and pthread_create fail at their limits" {
    run -0 sparc-emu --no-trace ./world process_limit
    run -0 sparc-emu --no-trace ./world thread_limit
}

@test "a deadlock is reported with each thread's place" {
    run -1 sparc-emu -o trace ./world deadlock
    assert_line --index 0 --regexp '^sparc-emu: deadlock: thread 0 waits on futex .*pthread_.*join.* < deadlock < '
    assert_line --index 1 --regexp 'thread 1 waits on futex 0x[0-9a-f]+ in held\+0x0 at pc .*want_lock'
    [[ $(guest_of trace) == *'deadlock of 2 threads'* ]]
}

@test "--skip and --count give exactly that part of the whole trace" {
    sparc-emu ./regions | trace-dump --fields thread,pc,addr >whole
    for part in 0:1 1:2 1001:7 5000:3333 6000:63000; do
        skip=${part%:*} count=${part#*:}
        sparc-emu --skip "$skip" --count "$count" -o trace ./regions
        assert_equal "$(trace-dump --fields thread,pc,addr trace | cksum)" \
            "$(sed -n "$((skip + 1)),$((skip + count))p" whole | cksum)"
        for engine in threaded plain eager; do
            sparc-emu --engine $engine --skip "$skip" --count "$count" -o other ./regions
            cmp trace other
        done
        trace-dump trace >listing
        awk -f "$ROOT/test/thread-order.awk" listing
        assert_equal "$(awk -F = '/-- gap/ { sum += $2 } END { print sum }' listing)" \
            "$(($(wc -l <whole) - count))"
    done
}

@test "--stop ends a guest that would run for ever" {
    run -0 sparc-emu --count 100k --stop -o trace ./world forever
    assert_equal "$(guest_of trace) $(trace-dump --fields pc trace | wc -l)" '{"stopped":true} 100000'
}

@test "--from and --to find functions, in a library too" {
    for program in ./regions ./regions-dynamic; do
        assert_equal "$(functions --from first_phase --to second_phase "$program")" 'first_phase main'
        [[ $(functions --from second_phase --to second_phase "$program") == second_phase*pthread_join*main ]]
        [[ $(functions --from printf --count 3 "$program") == printf ]]
    done
    refuses './regions has no function absent' --from absent ./regions
    run -0 sparc-emu -o trace --from absent ./regions-dynamic
    assert_line 'sparc-emu: the trace is empty: the guest never reached absent'
}

@test "markers choose regions, and do nothing under QEMU" {
    assert_equal "$(functions --regions ./regions)" 'main first_phase main third_phase main'
    run -0 sparc-emu --regions -o trace ./regions
    assert_output 'work 10700, errno 0'
    assert_output "$(qemu-sparc64 ./regions)"
    trace-dump trace >listing
    assert_equal "$(grep -o 'region_.*' listing | paste -sd ' ')" \
        'region_begin region=1 region_end region=1 region_begin region=2 region_end region=2'
    grep -q -- '-- module' listing
    run -0 awk -f "$ROOT/test/thread-order.awk" listing
    assert_output '2 threads, 0 wakings'
    cc -I"$ROOT/include" -pthread "$ROOT/test/guests/linux/regions.c" -o native
    assert_equal "$(./native)" 'work 10700, errno 0'
}

@test "a stripped program runs, and its failure names the file" {
    sparc64-linux-gnu-strip -o stripped world
    run -139 sparc-emu -o trace ./stripped bad_store
    assert_output --partial ' in stripped+0x'
}

@test "a program for another processor or system is refused with the cure" {
    refuses '.*not SPARC; build it with sparc64-linux-gnu-gcc' "$ROOT/bin/sparc-emu"
    patched 7 '\06'
    refuses './patched: a program for Solaris, and only Linux is emulated; build it' ./patched
    build_guest linux/plugins.c solaris -Wl,--dynamic-linker=/usr/lib/sparcv9/ld.so.1
    refuses './solaris: a program for Solaris' ./solaris
    build_guest linux/plugins.c object -c
    refuses './object: an object file, not a program; link it first' ./object
}

@test "what is not a sound ELF file is refused" {
    : >empty
    echo text >text
    mkfifo fifo
    refuses 'absent: No such file' absent
    refuses '.: not a regular file' .
    refuses 'fifo: not a regular file' fifo
    refuses 'empty: not an ELF file' empty
    refuses 'text: not an ELF file' text
    for size in 20 100 50000; do
        head -c "$size" world >short
        refuses 'short: malformed ELF file' short
    done
    patched 96 '\177'
    refuses './patched: malformed ELF file: segment 0 runs past the end' ./patched
    patched 136 '\0\0\0\0\0\020\0\0'
    refuses './patched: malformed ELF file: segment 1 overlaps' ./patched
    patched 136 '\1'
    refuses './patched: its segments do not fit' ./patched
}

@test "a missing loader or library is named, with the cure" {
    mkdir -p root/lib64
    refuses '.*cannot find its loader /lib64/ld-linux.so.2 in root; install libc6-sparc64-cross' \
        --sysroot root ./regions-dynamic
    refuses '--sysroot absent: No such file' --sysroot absent ./regions-dynamic
    cp /usr/sparc64-linux-gnu/lib64/ld-linux.so.2 root/lib64/real-loader
    ln -s /lib64/real-loader root/lib64/ld-linux.so.2
    run -1 sparc-emu --sysroot root -o trace ./regions-dynamic
    assert_line --regexp '^sparc-emu: .*needs the library libc.so.6, which is not in root; install'
    [[ ! -e trace ]]
    run -0 sparc-emu --no-trace --sysroot root --env LD_LIBRARY_PATH=/usr/sparc64-linux-gnu/lib ./regions-dynamic
}

@test "the trace may not replace the program" {
    cp world mine
    run -2 sparc-emu -o mine ./mine
    assert_output --partial 'would replace the program'
    cmp world mine
}

@test "bad usage exits 2" {
    for words in '' '--no-trace -o trace ./world' '--stop ./world' '--env A ./world' \
        '--cpus 0 ./world' '--quantum 0 ./world' '--no-trace --skip 5 ./world'; do
        read -ra arguments <<<"$words"
        run -2 sparc-emu "${arguments[@]}"
    done
}
