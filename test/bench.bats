# The benchmark's arithmetic and its refusals. Nothing here asserts a speed.
load helpers

# section: runs the script on standard input as the only section of a copy of the benchmark.
section() {
    mkdir -p test/bench/sections examples/workloads/{int,fp,recursion} build/examples
    cp "$ROOT"/test/bench/{run,library.bash,table.awk} test/bench
    cat >test/bench/sections/10-trial.bash
    local program
    for program in int/2 int/8 fp/32 recursion/1000; do
        touch "examples/workloads/$program.c"
        install -D /bin/true "build/examples/workloads/$program"
    done
}

# A table whose figure for each program is that program's name.
section_of_names() {
    section <<END
table names Names $1
column figure units $2
add_row() { row names "\$NAME"; }
for_each_program add_row
END
}

@test "means are for int, fp and all, without the recursion" {
    section_of_names 'geomean average maximum'
    run -0 test/bench/run
    assert_line --regexp '^recursion/1000 +1000$'
    assert_line --regexp '^geomean int \(2\) +4.00$'
    assert_line --regexp '^geomean fp \(1\) +32.0$'
    assert_line --regexp '^geomean all \(3\) +8.00$'
    assert_line --regexp '^average all \(3\) +14.0$'
    assert_line --regexp '^maximum all \(4\) +1000$'
}

@test "a target is judged beside its mean and the worst program" {
    section_of_names '' "'int >= 5' 'all < 9'"
    run -0 test/bench/run
    assert_line '  MISSED figure, geomean int: 4.00 units, target >= 5; worst 2 2.00'
    assert_line '  met    figure, geomean all: 8.00 units, target < 9; worst 32 32.0'
}

@test "each outside folder has its own means" {
    section_of_names '' "'all >= 10'"
    for program in 'my programs/3' 'my programs/27' int/50; do
        install -D /bin/true "$program"
    done
    run -0 test/bench/run --programs 'my programs' --programs int/
    assert_line --regexp '^geomean all \(3\) +8.00$'
    assert_line --regexp '^geomean my programs/ \(2\) +9.00$'
    assert_line '  met    figure, geomean int/: 50.0 units, target >= 10; worst 50 50.0'
}

@test "--workload chooses programs" {
    section_of_names
    run -0 test/bench/run --workload 2 --workload=32
    assert_line --regexp '^geomean all \(2\) +8.00$'
}

@test "a failed command gives no figure, wherever it hides" {
    for command in 'false' 'false | cat' 'false; true' 'stage one false | cat' 'no-such-command'; do
        section <<END
table times Times
column time s
work() { [[ \$NAME != 32 ]] || { $command; }; }
add_row() { row times "\$(wall_time work)"; }
for_each_program add_row
END
        run -1 test/bench/run --runs 1
        assert_output --partial "bench: 'work' failed with status"
        refute_output --partial Times
    done
}

@test "a missing figure or a division by zero fails the benchmark" {
    for figure in '""' null '1 2' "\"\$(ratio 1 0)\""; do
        section <<<"table t T; column c u; GROUP=int NAME=x; row t $figure"
        run -1 test/bench/run
        refute_output --partial geomean
    done
}

@test "--runs sets how often a command runs" {
    section <<<"tick() { echo tick >>'$PWD/ticks'; }; measure tick"
    run -0 test/bench/run --runs 4
    assert_equal "$(wc -l <ticks)" 4
}

@test "a section without its peer is skipped" {
    section <<<"need_peer rival; echo \"using \${PEERS[rival]}\""
    run -0 test/bench/run
    assert_line 'skipped: no rival; name it with --peer rival=PATH'
    run -0 test/bench/run --peer rival=/bin/true
    assert_line 'using /bin/true'
}

@test "bad options are refused" {
    mkdir empty
    for options in --only=nothing --workload=nothing --runs=0 --peer=rival --peer=rival=nothing \
        --programs=nothing --programs=empty --nothing operand; do
        run -2 "$ROOT/test/bench/run" "$options"
        assert_output --partial 'bench: '
    done
}
