# Bash completion for tracepipe. It takes its words from what each command prints, chiefly --help.

# Splits a list such as "a, b or c" into one word per line. Prints nothing for other text.
_tracepipe_list() {
    local word='[a-z0-9-]+'
    [[ ! $1 =~ ^($word,\ )*$word\ or\ $word$ ]] || tr -s ', ' '\n' <<<"${1/ or / }"
}

# _tracepipe_keys COMMAND
_tracepipe_keys() {
    "$1" --show-config </dev/null 2>/dev/null |
        awk '/^\[/ { gsub(/[][]/, ""); section = $1 "." } $2 == "=" { print ($1 ~ /\./ ? "" : section) $1 "=" }'
}

# _tracepipe_values COMMAND HELP ROW: sets the caller's `words`, and `listed` if paths will do.
_tracepipe_values() {
    local value text plain
    read -r _ value text <<<"--${3#*--}"
    case $value in
    KEY=VALUE | NAME=VALUE*)
        [[ $3 == *'--set '* ]] && words=$(_tracepipe_keys "$1")
        [[ $3 == *'--vary '* ]] && words=$(_tracepipe_keys "${1%trace-sweep}cache")
        compopt -o nospace 2>/dev/null
        ;;
    DIR) listed=dirnames ;;
    'NAME|FILE')
        text=${2#*A preset is }
        words=$(_tracepipe_list "${text%%.*}") listed=default
        ;;
    FILE | FIFO | STEM) listed=default ;;
    *)
        plain=${text/ (the default)/}
        text=${text##*(}
        words=$(_tracepipe_list "${text%)}" && _tracepipe_list "$plain")
        ;;
    esac
}

_tracepipe() {
    local command=${1/#\~\//$HOME/} current=$2 option=$3 help rows row='' words='' listed=
    [[ $option != = ]] || option=${COMP_WORDS[COMP_CWORD - 2]}
    [[ ${COMP_WORDS[COMP_CWORD]} != = ]] || current=
    help=$("$command" --help 2>/dev/null) || return
    # One line for each option, without the gap before its description.
    rows=$(awk '/^ +-/ && !/^       / { printf "\n" } /^ / { printf "%s", $0 }' <<<"$help" | tr -s ' ')
    [[ ! $option =~ ^-[-a-zA-Z0-9]+$ ]] ||
        row=$(grep -E -m 1 -e "^( $option, --[^ ]+|( -.,)? $option) [A-Z]" <<<"$rows")
    if [[ $row ]]; then
        _tracepipe_values "$command" "$help" "$row"
    elif [[ $current == -* ]]; then
        words=$(sed -nE 's/^( -.,)? (--[^ ]+).*/\2/p' <<<"$rows")
    elif [[ ${command##*/} == tracepipe ]]; then
        words=help
        [[ $option != help ]] || words=$("$command" | awk '/^  [a-z]/ { print $1 }')
    else
        listed=default
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
    [[ ! $listed ]] || compopt -o "$listed" 2>/dev/null
    return 0
}

# Installed, this file has a link for each command. In a checkout it serves those in bin/.
if [[ ${BASH_SOURCE[0]} == *completion.bash ]]; then
    for _tracepipe_path in "$(dirname "${BASH_SOURCE[0]}")"/../bin/*; do
        complete -F _tracepipe "${_tracepipe_path##*/}"
    done
    unset _tracepipe_path
else
    complete -F _tracepipe "${BASH_SOURCE[0]##*/}"
fi
