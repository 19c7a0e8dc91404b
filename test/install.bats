#!/usr/bin/env bats
# make install, deb and dist, completion, and the script that installs packages.
load helpers

make_here() {
    MAKEFLAGS='' make --silent --no-print-directory -C "$ROOT" "$@"
}

@test "what is installed works away from the checkout, and uninstall removes it" {
    local prefix="$PWD/my prefix"
    make_here install DESTDIR="$PWD/stage" PREFIX="$prefix"
    [[ ! -e $prefix ]]
    mv "stage$prefix" "$prefix"
    assert_equal "$(ls "$prefix/bin")" "$(ls "$ROOT/bin")"
    assert_equal "$(find "$prefix/share/man" -type f -printf '%f\n' | sort)" \
        "$(find "$ROOT/man" -type f -printf '%f\n' | sort)"
    [[ -f $prefix/share/man/man5/tracepipe-machine.5 ]]
    run -1 grep -rIF "$ROOT" "$prefix"
    "$prefix/bin/tracepipe" help machine | grep -F 'TRACEPIPE-MACHINE(5)'
    [[ -f $prefix/share/bash-completion/completions/tracepipe ]]

    sed -n '/^#include <err.h>/,/^}/{s/\\e/\\/;p}' "$prefix/share/man/man3/tracepipe.3" >stores.c
    cp "$prefix/share/doc/tracepipe/count-loads.c" .
    for program in count-loads stores; do
        PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs tracepipe |
            xargs gcc -std=c11 -Wall -Wextra -pedantic -Werror -o $program $program.c
    done
    sparc-emu -o hello.trace "$HELLO"
    trace-dump --fields access,pc,addr hello.trace | awk '$1 == "store" { print $2, $3 }' >expected
    [[ -s expected ]]
    ./stores hello.trace | cmp - expected
    sample-trace sparcv9 300 | ./count-loads | "$prefix/bin/trace-info" --json >report
    assert_equal "$(stat_of loads <report)" 300
    run -0 nm --extern-only --defined-only --format just-symbols "$prefix/lib/libtracepipe.a"
    assert_line tp_reader_open
    run -1 grep -v '^tp_' <<<"$output"

    make_here uninstall PREFIX="$prefix"
    assert_equal "$(find "$prefix" ! -type d)" ""
}

@test "the Debian package names its libraries, and does the main job without the checkout" {
    type -P dpkg-shlibdeps || skip 'not Debian'
    make_here deb PACKAGES="$PWD/my packages"
    run -0 dpkg-deb --field my\ packages/tracepipe_*.deb Depends
    for library in libc6 libzstd1 libjansson4 libdw1; do
        assert_output --regexp "(^|, )$library(t64)? "
    done
    dpkg-deb --extract my\ packages/tracepipe_*.deb root
    [[ -f root/usr/share/man/man7/tracepipe-tour.7.gz ]]
    cp "$HELLO" prog
    local job='sparc-emu ./prog | cache | grouper | profile'
    env -i PATH="$PWD/root/usr/bin" /bin/bash -o pipefail -c "$job" >packaged
    grep sum_by_columns packaged
    bash -c "$job" | cmp - packaged
    run -0 bash -c '. root/usr/share/bash-completion/completions/cache && complete -p'
    assert_output 'complete -F _tracepipe cache'
}

@test "the tarball has all that make needs, and makes itself again without git" {
    make_here dist PACKAGES="$PWD"
    tar -xf tracepipe-*.tar.gz
    cd tracepipe-*/
    [[ ! -e .git && ! -e bin && ! -e build ]]
    MAKEFLAGS='' make --dry-run test-programs install >/dev/null
    MAKEFLAGS='' make --silent dist
    cmp build/tracepipe-*.tar.gz ../tracepipe-*.tar.gz
}

@test "no two files define one name, of which the linker would silently take either" {
    run -0 nm --extern-only --defined-only --format just-symbols "$ROOT/build/internal.a"
    assert_line tp_reader_open
    assert_equal "$(grep '^[a-z]' <<<"$output" | sort | uniq -d)" ""
}

# completes WORD...: what the last word may become, and which paths bash is told to add.
completes() {
    # shellcheck disable=SC2016 # the inner shell expands these
    bash -c '. "$0"; compopt() { echo "$2"; }; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        $(complete -p "$1" | cut -d " " -f 3) "$1" "${*: -1}" "${*: -2:1}"; echo "${COMPREPLY[*]}"' \
        "$ROOT/packaging/completion.bash" "$@" | xargs
}

@test "completion offers each command's options, choices, presets and keys" {
    for path in "$ROOT"/bin/*; do
        assert_equal "$(completes "${path##*/}" --)" \
            "$("$path" --help | sed -nE 's/^  (-., |    )(--[a-z0-9-]+).*/\2/p' | xargs)"
    done
    assert_equal "$(completes profile --format t)" 'text tsv'
    assert_equal "$(completes profile --by = th)" thread
    assert_equal "$(completes ooo-timer --core si)" 'simple simple-ix'
    assert_equal "$(completes cache -m ul)" 'default ultrasparc3cu'
    assert_equal "$(completes cache --set l1d.si)" 'nospace l1d.size='
    assert_equal "$(completes trace-sweep --vary l2.wa)" 'nospace l2.ways='
    assert_equal "$(completes profile --search '')" dirnames
    assert_equal "$(completes cache --warmup '')" ''
    assert_equal "$(completes cache -s '')" default
    assert_equal "$(completes tracepipe '')" help
    assert_equal "$(completes tracepipe help trace-s)" 'trace-sweep trace-sample'
}

# fake_debian UID MISSING...: a PATH on which the package tools only write to `log`.
fake_debian() {
    mkdir fake
    printf '#!/bin/sh\necho %s\n' "$1" >fake/id
    printf '%s\n' "${@:2}" >missing
    cat >fake/dpkg-query <<EOF
#!/bin/bash
grep -qx "\${*: -1}" "$PWD/missing" || echo installed
EOF
    for tool in apt-get sudo; do
        printf '#!/bin/sh\necho %s "$*" >>"%s"\n' "$tool" "$PWD/log" >"fake/$tool"
    done
    chmod +x fake/*
    PATH=$PWD/fake:$PATH
}

@test "only the missing packages of the groups asked for are installed, in one call" {
    fake_debian 0 libzstd-dev bats shellcheck
    run -0 "$ROOT/.ci/install-packages" build test
    assert_output 'install-packages: installing libzstd-dev bats'
    run -0 cat log
    assert_line --index 0 'apt-get -qq update'
    assert_line --index 1 --regexp '^apt-get .*install .*-remove libzstd-dev bats$'
}

@test "a user who is not root gets sudo, and only if something is missing" {
    fake_debian 1000 bats
    "$ROOT/.ci/install-packages" build
    [[ ! -e log ]]
    "$ROOT/.ci/install-packages" test
    grep -x 'sudo .*apt-get .*install .* bats' log
}

@test "plain make names what is missing and installs nothing" {
    fake_debian 0 libinih-dev
    run -2 make_here LIBRARIES=no-such-library
    assert_output --partial 'missing: libinih-dev'
    [[ ! -e log ]]
}

@test "a system that is not Debian is told what it needs" {
    mkdir few
    ln -s "$(command -v awk)" "$(command -v dirname)" few
    run -0 env PATH="$PWD/few" "$ROOT/.ci/install-packages" build
    assert_output --regexp 'not Debian.* libzstd-dev'
}
