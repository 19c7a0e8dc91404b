#!/usr/bin/env bats
# The instruction set: random sequences under QEMU and under every engine.
# SEED chooses another run, and SEQUENCES its length; the guest has room for 3000.
load helpers

SEED=${SEED:-1}
SEQUENCES=${SEQUENCES:-1500}
STATE_SIZE=$(awk '$2 == "STATE_SIZE" { print $3 }' "$ROOT/test/sequences/layout.h")

# build_freestanding SOURCE BITS [FLAG]...: into ./guest
build_freestanding() {
    build_guest "$1" guest "-m$2" -mcpu=ultrasparc3 -fno-pie -no-pie -static -nostdlib "${@:3}"
}

# build_sequences BITS qemu|all|traps COUNT: ./guest, and in ./expected the states that it should print.
build_sequences() {
    "$ROOT/build/test/sparc_sequences" "$1" "$2" "$SEED" "$3" expected >sequences.s
    build_freestanding sequences.S "$1" -g0 "-DSEQUENCES=\"$PWD/sequences.s\"" \
        -Wl,--section-start=.code=0x500000,--section-start=.state=0x800000
}

# qemu BITS [OPTION]...
qemu() {
    local command=qemu-sparc64
    [[ $1 == 32 ]] && command=qemu-sparc32plus
    timeout 300 "$command" -cpu 'Sun UltraSparc III Cu' "${@:2}" ./guest
}

# assert_states FILE: on failure, shows the first sequence that left another state.
assert_states() {
    local difference byte
    difference=$(cmp expected "$1" 2>&1) && return
    byte=$(grep -oE '(byte|char) [0-9]+' <<<"$difference" | tr -dc 0-9) || byte=1
    sed -n "/^sequence_$(((byte - 1) / STATE_SIZE)):/,/finish/p" sequences.s
    fail "$difference, which is offset $(((byte - 1) % STATE_SIZE)) in that sequence's state"
}

# Traced or not, each engine leaves the expected states.
check_engines() {
    sparc-emu --engine eager --no-trace ./guest >untraced.out
    assert_states untraced.out
    local engine
    for engine in plain threaded direct eager; do
        sparc-emu --engine $engine -o $engine.trace ./guest >$engine.out
        assert_states $engine.out
        cmp plain.trace $engine.trace
    done
}

check_against_qemu() {
    build_sequences "$1" qemu "$SEQUENCES"
    qemu "$1" >reference
    assert_states reference
    check_engines
}

check_every_operation() {
    build_sequences "$1" all "$SEQUENCES"
    assert_equal "$(tail -n 1 sequences.s)" '/* never run: illegal illtrap rdtick rdstick wrasr27 */'
    check_engines
}

# QEMU reports no access for a prefetch, and a flushw that runs twice looks like one that trapped.
check_path() {
    cc -O2 -shared -fPIC -o plugin.so "$ROOT/test/sequences/qemu_plugin.c"
    qemu "$1" -plugin ./plugin.so 2>reference >/dev/null
    sparc-emu -o guest.trace ./guest >/dev/null
    trace-dump --fields pc,addr,op guest.trace | awk -F '\t' '
        $3 != "flushw" || $1 != pc { print $1 "\t" ($3 ~ /^prefetch/ ? "" : $2) }
        { pc = $1 }' >traced
    assert [ "$(wc -l <traced)" -gt 30000 ]
    diff reference traced | head
}

@test "64-bit sequences leave the state that QEMU does" {
    check_against_qemu 64
}

@test "32-bit sequences leave the state that QEMU does" {
    check_against_qemu 32
}

@test "64-bit sequences of every operation and mode run alike in every engine" {
    check_every_operation 64
}

@test "32-bit sequences of every operation and mode run alike in every engine" {
    check_every_operation 32
}

@test "a trap anywhere in a sequence is precise in every engine" {
    for bits in 64 32; do
        build_sequences $bits traps "$SEQUENCES"
        check_engines
    done
}

@test "the pcs and addresses of random sequences are QEMU's" {
    for bits in 64 32; do
        build_sequences $bits qemu $((SEQUENCES / 5))
        check_path $bits
    done
}

@test "the pcs and addresses of compiled code are QEMU's" {
    for bits in 64 32; do
        build_freestanding freestanding.c $bits
        check_path $bits
    done
}
