# The example workloads, apart from any emulator of ours.
load helpers

@test "each workload passes its own checks, with one result on SPARC and on the host" {
    for source in "$ROOT"/examples/workloads/*/*.c; do
        cc -O1 -ffp-contract=off -fsanitize=undefined -fno-sanitize-recover -o native "$source" -lm
        expected=$(./native 2)
        program=$ROOT/build/${source#"$ROOT"/}
        run -0 qemu-sparc64 "${program%.c}" 2
        assert_output "$expected"
        assert_output --regexp "^$(basename "$source" .c): .*checksum"
    done
}

@test "a workload refuses an amount of work that is not a percentage" {
    for amount in 0 -5 ten 5x '' 99999999999999999999; do
        run -2 qemu-sparc64 "$ROOT/build/examples/workloads/int/reversi" "$amount"
        assert_output --partial '[PERCENT]'
    done
}
