# Shared by every bats suite: assertions, the built commands on PATH, and guest builds.
bats_require_minimum_version 1.5.0
bats_load_library bats-support
bats_load_library bats-assert

ROOT=$(cd "$BATS_TEST_DIRNAME/.." && pwd)
PATH=$ROOT/bin:$ROOT/build/test/clients:$ROOT/build/examples/filter:$PATH
export HELLO=$ROOT/build/examples/hello
set -o pipefail

# Each test starts in an empty folder of its own.
setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build_guest SOURCE OUTPUT [FLAG]...: compiles test/guests/SOURCE for SPARC.
build_guest() {
    sparc64-linux-gnu-gcc -O2 -g -o "$2" "$ROOT/test/guests/$1" "${@:3}"
}

# stat_of NAME: the statistic from the last stage that has it, in a JSON report on standard input.
stat_of() {
    jq -e --arg name "$1" '[.stages[].stats[$name] | values] | last'
}

# on_terminal COMMAND: runs a shell command with a terminal as its input, output and error.
on_terminal() {
    script --quiet --return --command "$1" /dev/null </dev/null | tr -d '\r'
}

# browse PAGE SCRIPT: opens a page in Chromium with test/SCRIPT added, and gives its DOM as `run` does.
browse() {
    local browser flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update --user-data-dir=browser)
    browser=$(type -P chromium chromium-browser | head -n 1) || true
    [[ $browser ]] || skip 'no chromium'
    ((EUID != 0)) || flags+=(--no-sandbox)
    refute grep -E '(src|href)=' "$1"
    printf '<script>%s</script>' "$(<"$ROOT/test/$2")" >>"$1"
    run -0 --separate-stderr timeout 120 "$browser" "${flags[@]}" --dump-dom "file://$PWD/$1"
}
