#!/usr/bin/env bats
# profile: its counts against other counts, and its reports.

load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    export TIMED=$PWD/hello.trace
    cp "$ROOT/examples/hello.c" .
    sparc64-linux-gnu-gcc -O2 -g -static -o hello hello.c
    sparc-emu "$PWD/hello" 2>/dev/null | cache | grouper -o "$TIMED"
}

# field NAME...: those columns of the TSV on standard input, without its first line.
field() {
    awk -F '\t' -v names="$*" '
        NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; count = split(names, wanted, " "); next }
        { for (i = 1; i <= count; i++) printf "%s%s", $at[wanted[i]], i < count ? " " : "\n" }'
}

# hello_here [FLAG]...: hello.c, hello and hello.trace in the test's own folder.
hello_here() {
    cp "$ROOT/examples/hello.c" .
    sparc64-linux-gnu-gcc -O2 -g -static -o hello hello.c "$@"
    sparc-emu -o hello.trace ./hello >/dev/null
}

# A function whose name is markup, and holds a tab, a semicolon and an escape for the terminal.
HOSTILE=$'</script><script>document.write(1)</script>\t;\e[2J'
HOSTILE_SHOWN='</script><script>document.write(1)</script>\x09;\x1b[2J'

trace_hostile_name() {
    hello_here
    sparc64-linux-gnu-objcopy --redefine-sym "fill=$HOSTILE" hello
    sparc-emu ./hello 2>/dev/null | cache | grouper -o hello.trace
}

@test "the default report names the run and its hottest function, within 100 columns" {
    run -0 profile "$TIMED"
    assert_line --regexp '^Program +/.*/hello$'
    assert_line --regexp '^Machine +ultrasparc3cu$'
    assert_line --regexp '^Totals +[0-9,]+ instructions in [0-9,]+ cycles \(CPI [0-9.]+\)'
    assert_line --regexp '^ share +cycles +instructions +CPI +l1d.misses .* function$'
    assert_regex "$(profile --top 3 "$TIMED" | grep sum_by | head -n 1)" 'sum_by_columns$'
    assert_equal "$(profile --top 3 "$TIMED" | awk 'NR > 1 && length > 100')" ''
}

@test "each instruction's count equals a plain count, on every example" {
    for program in "$ROOT"/build/examples/hello "$ROOT"/build/examples/workloads/*/*; do
        sparc-emu -o example.trace "$program" 1 >/dev/null
        profile --by instruction --format tsv example.trace 2>/dev/null | field pc instructions |
            awk '$2 { count[$1] += $2 } END { for (pc in count) print pc, count[pc] }' | sort >ours
        trace-dump --fields pc example.trace |
            awk '{ count[$1]++ } END { for (pc in count) print pc, count[pc] }' | sort >plain
        assert [ -s plain ]
        diff plain ours
        assert_equal "$(profile --by arc --format tsv example.trace | grep -cE '^(enter|leave)')" 2
    done
}

@test "each function's cycles equal those of its instructions in a dump" {
    profile --by instruction --format tsv "$TIMED" 2>/dev/null | field pc function >names
    trace-dump --fields pc,cycle "$TIMED" |
        awk 'NR == FNR { name[$1] = $2; next }
             { cycles[name[$1]] += $2 - last; last = $2 }
             END { print cycles["sum_by_rows"], cycles["sum_by_columns"] }' names - >plain
    profile --format tsv "$TIMED" | field function cycles |
        awk '{ cycles[$1] = $2 } END { print cycles["sum_by_rows"], cycles["sum_by_columns"] }' >ours
    diff plain ours
}

@test "totals equal the cache's and the timer's, whatever the warm-up" {
    for warmup in 0 1 777 12345 500001 700k; do
        cache --warmup $warmup "$TIMED" | grouper --warmup $warmup |
            profile --warmup $warmup --json >report.json
        jq -e '[.stages[-3:][].stats] as [$cache, $timer, $ours] | $ours.cycles > 0 and
            ([$timer.instructions, $timer.cycles] == [$ours.instructions, $ours.cycles]) and
            ([$cache["l1d.misses", "l1i.misses", "dtlb.misses", "demand.missed_l2"]] ==
             [$ours["l1d.misses", "l1i.misses", "dtlb.misses", "missed_l2"]]) and
            ([.stages[-1].functions[].stats.cycles] | add) == $ours.cycles' report.json
    done
    run -1 profile --warmup 1G --report late.txt -o late.trace "$TIMED"
    assert_output --partial 'a warm-up of 1000000000 leaves nothing to count'
    assert [ ! -e late.txt ]
    assert [ ! -e late.trace ]
    run -1 profile --warmup 1G --diff "$TIMED" "$TIMED"
}

@test "lines agree with addr2line" {
    profile --by instruction --format tsv "$TIMED" | field pc file line | grep hello.c >ours
    assert [ "$(wc -l <ours)" -gt 50 ]
    cut -d ' ' -f 1 ours | sparc64-linux-gnu-addr2line -e "$BATS_FILE_TMPDIR/hello" |
        cut -d ' ' -f 1 | diff - <(awk '{ print $2 ":" $3 }' ours)
}

@test "misses are found by variable" {
    run -0 field symbol loads stores < <(profile --by data --sort loads --format tsv "$TIMED")
    assert_line --index 0 "matrix $((2 * 256 * 256)) $((256 * 256))"
    assert_line --regexp '^\[stack\] [1-9]'
}

@test "--annotate puts counts beside source and code" {
    run -0 profile --annotate sum_by_columns --metrics loads "$TIMED"
    assert_line --regexp ' 65,536 +[0-9]+ +sum \+= matrix\[row\]\[column\];$'
    assert_line --regexp ' 65,536 +[0-9a-f]+ +ldsw? \['
    assert_line --partial "! taken 65,280"
    run -1 profile --annotate sum_by_colums "$TIMED"
    assert_output --partial 'the nearest name is sum_by_columns'
}

@test "the characteristics equal those counted from a dump" {
    trace-dump --fields pc,taken "$TIMED" | awk -F '\t' '
        $2 == 1 { taken++ } $2 == "0" { fell++ } !($1 in seen) { seen[$1]; unique++ }
        END { print taken, fell, unique }' >plain
    read -r taken fell executed <plain
    profile --json "$TIMED" >report.json
    assert_equal "$(stat_of branches.taken <report.json)" "$taken"
    assert_equal "$(stat_of branches.not_taken <report.json)" "$fell"
    only_annulled=$(profile --by instruction --format tsv "$TIMED" | field instructions annulled |
        grep -c '^0 [1-9]')
    assert_equal "$(stat_of unique_instructions <report.json)" $((executed + only_annulled))
    run -0 jq -e '.stages[-1].stats | .["branches.taken"] ==
        ([.["branches." + ("relative", "absolute") + (".on_page", ".off_page")]] | add) and
        (.instructions / (.["dtlb.misses"] + .["itlb.misses"]) - .instructions_per_tlb_miss |
         fabs < 1e-6)' report.json
}

@test "callgrind_annotate reads the output and agrees" {
    profile --format callgrind "$TIMED" >callgrind.out
    for inclusive in no yes; do
        flag=()
        [[ $inclusive == no ]] || flag=(--inclusive)
        run -0 --separate-stderr callgrind_annotate --inclusive=$inclusive --auto=no \
            --threshold=100 --show=Cycles,Instructions --show-percs=no callgrind.out
        assert_equal "${stderr-}" ''
        report=$(tr -d , <<<"$output" | sed 's/ \[.*//; s/  *[^ ]*:/ /; s/  */ /g; s/^ //')
        profile "${flag[@]}" --format tsv --top 12 "$TIMED" | field cycles instructions function >ours
        assert_equal "$(grep -Fxvf <(echo "$report") ours)" ''
    done
    assert_line --regexp "^ *$(profile --json "$TIMED" | stat_of cycles | sed -E ':a;s/([0-9])([0-9]{3})\b/\1,\2/;ta') .*PROGRAM TOTALS"
    run -0 callgrind_annotate --show=Loads --show-percs=no callgrind.out
    assert_line --regexp '65,536 +sum \+= matrix'
    refute_output --partial 'uninitialized'
}

@test "--diff matches rows by name and shows the change" {
    cache --l1d 8k,2,32 "$TIMED" | grouper -o small.trace
    for trace in "$TIMED" small.trace; do
        cycles+=("$(profile --format tsv "$trace" | field function cycles | sed -n 's/^sum_by_rows //p')")
    done
    run -0 field function cycles.a cycles.b cycles.change instructions.change \
        < <(profile --diff --format tsv "$TIMED" small.trace)
    assert_line "sum_by_rows ${cycles[0]} ${cycles[1]} $((cycles[1] - cycles[0])) 0"
    run -0 profile --diff "$TIMED" - < <(cat "$TIMED")
    assert_line 'No function differs in cycles'
}

@test "in the middle of a pipe it passes the stream on unchanged" {
    profile --report report.txt "$TIMED" | trace-dump --fields pc,addr,miss,cycle | cksum >through
    trace-dump --fields pc,addr,miss,cycle "$TIMED" | cksum | diff - through
    profile "$TIMED" | diff - report.txt
    profile -o copy.trace "$TIMED" | diff - report.txt
    assert_equal "$(trace-info --json copy.trace | stat_of cycles)" \
        "$(profile --json "$TIMED" | stat_of cycles)"
}

@test "a stripped program is divided at its calls" {
    hello_here
    address=$(sparc64-linux-gnu-nm hello | sed -n 's/^0*\(.*\) t sum_by_rows$/\1/p')
    count=$(profile --format tsv hello.trace | field function instructions | sed -n 's/^sum_by_rows //p')
    mkdir full && cp -p hello full
    sparc64-linux-gnu-strip hello
    sparc-emu -o hello.trace ./hello >/dev/null
    run -0 profile --metrics instructions hello.trace
    assert_output --partial 'hello has code without symbols'
    assert_regex "${output//,/}" " $count  hello@0x$address"
    run -0 profile --by line hello.trace
    assert_output --partial 'no debugging information'
    run -0 profile --by line --search full hello.trace
    assert_line --regexp "hello.c:[0-9]+ hello@0x$address"
}

@test "a binary rebuilt, missing or without a build id gives a note and no lines" {
    hello_here
    mkdir old && cp -p hello old
    sed -i '1i\\n\n' hello.c
    sparc64-linux-gnu-gcc -O1 -g -static -o hello hello.c
    run -0 profile --by line hello.trace
    assert_output --partial 'rebuilt since the trace'
    assert_line --partial 'sum_by_rows (no line)'
    refute_output --partial hello.c:
    rm hello && mkfifo hello
    run -0 timeout 10 profile --annotate fill hello.trace
    assert_output --partial 'it was not found'
    assert_line --partial "! taken 65,280"
    run -0 profile --by line --search old hello.trace
    assert_line --partial 'hello.c:23 sum_by_rows'
    rm hello && hello_here -Wl,--build-id=none
    run -0 profile --by line hello.trace
    assert_output --partial 'it has no build id'
}

@test "a source file that is edited or missing gives a note and no text" {
    hello_here
    mkdir moved && cp -p hello.c moved
    touch -d '+1 minute' hello.c
    run -0 profile --annotate fill hello.trace
    assert_regex "$(tr -s ' \n' ' ' <<<"$output")" 'newer than the binary'
    refute_output --partial 'row + column'
    rm hello.c
    run -0 profile --annotate fill hello.trace
    assert_output --partial 'no source text for'
    assert_line --regexp 'hello.c:15$'
    run -0 profile --annotate fill --search moved hello.trace
    assert_output --partial 'row + column'
}

@test "imported traces without symbols or instructions have a profile" {
    printf '0 1000\n0 2000\n1 1000\n0 1000\n' | trace-import --from din | cache -m plain --l1d 1k,1,32 -o data.trace
    run -0 field function loads stores l1d.misses < <(profile --format tsv data.trace 2>/dev/null)
    assert_output '[unknown] 3 1 3'
    for options in '--by '{function,line,instruction,arc,call,thread,data} '--format '{callgrind,html}; do
        # shellcheck disable=SC2086 # an option and its value
        profile $options data.trace >/dev/null
    done
    run -0 --separate-stderr profile --format folded data.trace
    assert_output '[unknown] 3'
}

@test "a failed guest and the notes of earlier stages are named" {
    build_guest profile-calls.c calls -static
    run -3 sparc-emu -o failed.trace ./calls
    run -0 profile < <(grouper failed.trace)
    assert_line 'Warning   the guest ./calls exited with status 3'
    assert_line --regexp '^Note +grouper: .*perfect'
    run -0 --separate-stderr profile --format tsv failed.trace
    assert_regex "${stderr-}" 'exited with status 3'
}

@test "a truncated trace or a full disk gives an error and no report" {
    head -c -100 "$TIMED" >cut.trace
    run -1 --separate-stderr profile cut.trace
    assert_output ''
    run -1 profile --report report.txt -o copy.trace cut.trace
    assert_equal "$(echo ./report* ./copy*)" './report* ./copy*'
    run -1 profile --diff "$TIMED" cut.trace
    run -1 profile --report /dev/full -o /dev/null "$TIMED"
    assert_output --partial 'No space left'
}

@test "options that conflict, and unknown metrics, are refused" {
    cp "$TIMED" kept.trace
    for options in '--format html -o page.html' '--by line --inclusive' '--json --by line' \
        '--by line --format folded' '--annotate main --format tsv' '--diff' '--report ./kept.trace' \
        '--diff --by arc kept.trace' '--report same -o same' '--metrics cycles,'; do
        # shellcheck disable=SC2086 # several words
        run -2 profile $options kept.trace
    done
    cmp "$TIMED" kept.trace
    run -2 profile --sort cylces kept.trace
    assert_output --regexp "no metric 'cylces'; it has instructions, .*cycles"
}

@test "a hostile name stays text" {
    trace_hostile_name
    run -0 profile hello.trace
    assert_output --partial "$HOSTILE_SHOWN"
    assert_equal "$(profile --format tsv hello.trace | awk -F '\t' '{ print NF }' | uniq | wc -l)" 1
    run -0 profile --format folded hello.trace
    assert_line --partial ";main;${HOSTILE_SHOWN/;/\\x3b} "
    run -0 jq -r '.stages[-1].functions[].function' < <(profile --json hello.trace)
    assert_line "$HOSTILE_SHOWN"
}

@test "the page works in Chromium, where a hostile name stays text" {
    trace_hostile_name
    profile --format html hello.trace >page.html
    browse page.html profile-page.js
    share=$(profile --format tsv hello.trace | field function cycles |
        awk '{ total += $2 } $1 == "sum_by_columns" { own = $2 } END { printf "%.0f", 100 * own / total }')
    assert_line 'scripts 3'
    assert_line 'hottest true'
    assert_line "flame $share"
    assert_line 'zoomed 100 sum_by_rows'
    assert_line 'source true'
    assert_line 'code true'
    assert_line 'by name true'
    assert_line 'most stores &lt;/script&gt;&lt;script&gt;document.write(1)&lt;/script&gt;\x09;\x1b[2J'
    assert_line 'found sum_by_columns,sum_by_rows'
}

@test "the study finds the planted problem at its line, and the fix gains" {
    line=$(grep -n 'sum += across' "$ROOT/examples/studies/blur.c" | cut -d : -f 1)
    run -0 --separate-stderr "$ROOT/examples/studies/cache-conflict"
    assert_line --regexp "^ *[5-9][0-9]\.[0-9]% .* blur.c:$line blur_down$"
    assert_line --regexp '^ *[5-9][0-9]\.[0-9]% .* across$'
    assert_line --regexp ' -[3-9][0-9]\.[0-9]%  blur_down$'
    assert_equal "$(uniq <<<"${stderr-}" | wc -l)" 1
}

@test "the timer's warm-up is left out without being asked for" {
    for timer in grouper 'ooo-timer --memory'; do
        $timer --warmup 200k "$TIMED" | profile --json >report.json
        for name in instructions cycles; do
            assert_equal "$(stat_of $name <report.json)" "$(jq ".stages[-2].stats.$name" report.json)"
        done
    done
    grouper --warmup 200k -o warm.trace "$TIMED"
    run -0 profile warm.trace
    assert_output --partial 'the first 200000 instructions are left out'
    trace-cut --skip 300k --count 1000 warm.trace | profile --json >report.json
    assert_equal "$(stat_of instructions <report.json)" 1000
}

@test "misses that the timer never saw get a note" {
    cache --l1d 1k,1,32 -o late.trace "$TIMED"
    run -0 profile late.trace
    assert_output --partial 'the misses were found after the timer ran'
    run -0 profile "$TIMED"
    refute_output --partial 'after the timer ran'
}

@test "branch statistics mean what they mean in trace-import" {
    sparc-emu --count 20k "$HELLO" | trace-export --to champsim | trace-import | profile --json >both
    jq -e '.stages | map(.stats | with_entries(select(.key | test("^branches.(cond|call|ret)")))) |
        .[0] == .[1] and .[0]["branches.conditional"] > .[0]["branches.conditional_taken"]' both
}

@test "cycles that are summed over overlapping threads get a note with the elapsed time" {
    sparc-emu --count 20k -o trace "$HELLO"
    smt-merge -o merged trace trace
    run -0 profile --json merged
    assert_output --partial "the elapsed time was $(trace-info --json merged | stat_of cycles) cycles"
    run -0 profile <(cache trace | ooo-timer)
    refute_output --partial elapsed
}
