#!/usr/bin/env bats
# make install, and the script that installs packages.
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

    cp "$ROOT/test/clients/count-loads.c" .
    PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs tracepipe |
        xargs gcc -std=c11 -Wall -Wextra -pedantic -Werror -o count-loads count-loads.c
    sample-trace sparcv9 300 | ./count-loads | "$prefix/bin/trace-info" --json >report
    assert_equal "$(stat_of loads <report)" 300
    run -0 nm --extern-only --defined-only --format just-symbols "$prefix/lib/libtracepipe.a"
    assert_line tp_reader_open
    run -1 grep -v '^tp_' <<<"$output"

    make_here uninstall PREFIX="$prefix"
    assert_equal "$(find "$prefix" -type f)" ""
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
