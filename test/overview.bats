#!/usr/bin/env bats
# A first look: the overview that opens a report, the tracepipe command and the README's example.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    sparc-emu --count 200k --stop -o hello "$HELLO"
    sparc-emu --cpus 4 --count 300k --stop -o parallel "$ROOT/build/examples/parallel/radix"
    cache hello | grouper >timed
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

# overview COMMAND...: the overview in what the command prints, with single spaces.
overview() {
    "$@" | sed -n '/^== Overview$/,/^$/s/^  //p' | tr -s ' '
}

# figure JQ_EXPRESSION FORMAT: evaluated on the last stage's statistics in the file `json`.
figure() {
    LC_ALL=C printf "%$2" "$(jq ".stages[-1].stats | $1" json)"
}

@test "a summary opens with the pipeline's headline figures, and an archive gives the same" {
    run -0 grouper -s <(cache hello)
    assert_line --index 0 '== Overview'
    run -0 overview grouper -s <(cache hello)
    cache hello | grouper --json >json
    assert_line --index 0 'Instructions 200000 grouper'
    assert_line --index 1 "Cycles $(figure .cycles d) grouper"
    assert_line --index 2 "Instructions per cycle (IPC) $(figure .ipc .3f) grouper"
    assert_line --index 3 "Cycles per instruction (CPI) $(figure .cpi .3f) grouper"
    assert_line "Branch misprediction rate $(figure '100 * .mispredictions / .branches' .2f)% grouper: $(
        figure .mispredictions d) of $(figure .branches d) branches"
    cache --json hello >json
    assert_line "L1D miss rate $(figure '100 * .["l1d.miss_ratio"]' .2f)% cache: $(
        figure '.["l1d.misses"]' d) of $(figure '.["l1d.accesses"]' d) accesses"
    assert_equal "$(overview trace-info timed)" "$output"
}

@test "the last stage to measure a thing supplies it, with its own warm-up" {
    run -0 overview ooo-timer -m mase --memory --warmup 50k -s timed
    assert_line 'Instructions 150000 ooo-timer (after warm-up)'
    assert_line --regexp '^L1D miss rate .* ooo-timer \(after warm-up\): '
    refute_line --regexp '^[^N].*(grouper|cache)'
}

@test "a multiprocessor's cycles are its elapsed time, even after profile" {
    numa --nodes 4 -o shared --json parallel >json
    run -0 overview profile --summary shared
    assert_line 'Instructions 300000 numa: all threads'
    assert_line "Cycles $(figure .cycles d) numa"
    assert_line "Instructions per cycle (IPC) $(figure .ipc .3f) numa: all nodes together"
    assert_line --regexp '^L2 miss rate .* numa: '
    assert_line --regexp '^Note: numa: .*replay'
}

@test "a merge takes its inputs' notes but none of their figures" {
    grouper -o perfect hello
    run -0 overview smt-merge --interleave 1k -s timed perfect
    assert_line 'Instructions 400000 smt-merge: all threads'
    assert_line --regexp '^Note: input 1: grouper: .*perfect'
    refute_line --regexp '^(Cycles|L1D|Branch)'
    smt-merge --json hello timed >json
    run -0 overview smt-merge -s hello timed
    assert_line "Instructions per cycle (IPC) $(figure .ipc .3f) smt-merge"
}

@test "a sample's figures are marked as estimates, and a cut drops those of the whole" {
    trace-sample --interval 5k hello | cache >sample
    run -0 overview grouper -s sample
    assert_line 'Instructions 200000 grouper (estimate)'
    assert_line --regexp '^L1D miss rate .* cache \(estimate\): '
    run -0 overview trace-cut --count 1k -s timed
    assert_output 'Instructions 1000 trace-cut'
}

@test "a trace with no instructions has miss rates and no other ratio" {
    printf '0 100\n0 100\n' | trace-import --from din >data
    run -0 overview cache -m plain --l1d 1k,1,32 -s data
    assert_output $'Instructions 0 cache\nL1D miss rate 50.00% cache: 1 of 2 accesses'
}

@test "a guest's failure is in the overview" {
    run sparc-emu -o failed "$ROOT/build/examples/parallel/radix" nonsense
    run -0 overview cache -s failed
    assert_line --regexp '^Warning: the guest .* exited with status'
}

@test "tracepipe and tracepipe(7) list every command" {
    local commands
    commands=$(find "$ROOT/filters" -name '*.c' -printf '%f\n' | sed 's/\.c$//' | sort)
    assert_equal "$(tracepipe | awk '/^Topics/ { topics = 1 }
        /^  [a-z]/ && (!topics || $1 == "tracepipe") { print $1 }' | sort)" "$commands"
    assert_equal "$(awk '/^\.It Xr .* 1$/ { print $3 }' "$ROOT/man/tracepipe.7" | sort)" "$commands"
    assert_equal "$(tracepipe help)" "$(tracepipe)"
}

# fake_man: a folder `fake` with a man that prints its arguments.
fake_man() {
    mkdir fake
    printf '#!/bin/sh\necho "$@"\n' >fake/man
    chmod +x fake/man
}

@test "tracepipe help reaches every page of the source tree" {
    fake_man
    for name in $(tracepipe | awk '/^  [a-z]/ { print $1 }'); do
        PATH=$PWD/fake:$PATH tracepipe help "$name"
    done | sed -n 's|^-l .*/bin/\.\./man/||p' | sort >opened
    assert_equal "$(<opened)" "$(find "$ROOT/man" -type f -printf '%f\n' | sort)"
    run -0 tracepipe help tracepipe-tour
    assert_output --partial 'TRACEPIPE-TOUR(7)'
}

@test "tracepipe help finds an installed page, or else leaves the search to man" {
    fake_man
    install -D "$ROOT/bin/tracepipe" 'my prefix/bin/tracepipe'
    install -D /dev/null 'my prefix/share/man/man1/cache.1'
    install -D /dev/null 'my prefix/share/man/man5/tracepipe-stream.5.gz'
    run -0 env PATH="$PWD/fake" 'my prefix/bin/tracepipe' help cache
    assert_output --regexp '^-l .*/my prefix/.*/man1/cache\.1$'
    run -0 env PATH="$PWD/fake" 'my prefix/bin/tracepipe' help stream
    assert_output --regexp '^-l .*/man5/tracepipe-stream\.5\.gz$'
    run -0 env PATH="$PWD/fake" 'my prefix/bin/tracepipe' help tour
    assert_output '7 tracepipe-tour'
    run -1 env PATH="$PWD/absent" 'my prefix/bin/tracepipe' help cache
    assert_output --partial 'install man-db'
}

@test "tracepipe refuses what it does not know" {
    run -2 tracepipe help cahce
    assert_output --partial 'the nearest is cache'
    run -2 tracepipe cache
    run -2 tracepipe help cache numa
}

# The C library's start-up code differs between toolchains, so a number may be 2% out.
@test "the README's first example prints what the README shows" {
    ln -s "$ROOT/examples" .
    grep -m 1 '^sparc64-linux-gnu-gcc ' "$ROOT/README.md" | bash
    awk '/^\$ / && !found++ { shown = 1 } /^```/ { shown = 0 } shown' "$ROOT/README.md" >example
    sed -n '1s/^\$ //p' example | bash | tr -d , >printed
    sed '1d; /^\.\.\.$/d; /^$/d' example | tr -d , >shown
    (($(wc -l <shown) >= 4))
    awk 'function matches(line,    word, i) {
            if (split(line, word) != NF)
                return 0
            for (i = 1; i <= NF; i++)
                if (word[i] != $i && !($i + 0 > 0 && (word[i] / $i - 1) ^ 2 < 0.02 ^ 2))
                    return 0
            return 1
        }
        NR == FNR { shown[++lines] = $0; next }
        found < lines && matches(shown[found + 1]) { found++ }
        END { if (found < lines) { print "not printed: " shown[found + 1]; exit 1 } }' shown printed
    grep -E 'printf|malloc' printed
}
