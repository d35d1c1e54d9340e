# Bash completion for houki(1). The options come from the command's own help.

_houki_values() {
    case $1 in
    --mode) echo collect report ignore-free quarantine check off ;;
    --collector) echo lazy mark-sweep mostly-parallel incremental generational snapshot ;;
    --trigger) echo stack volume ;;
    --tracker) echo mprotect uffd ;;
    --pointers) echo any aligned ;;
    --io-uring) echo wait reclaim ;;
    --known) echo hide list ;;
    --allocators) echo jemalloc mimalloc tcmalloc none ;;
    --color) echo auto always never ;;
    --show) echo leaked live growth ;;
    --report-signal) echo HUP USR1 USR2 RTMIN ;;
    --format)
        if [[ $2 == bench ]]; then
            echo table markdown csv json html
        else
            echo text json html junit sarif folded pprof suppressions valgrind
        fi
        ;;
    esac
}

_houki_options() {
    {
        "$1" "$2" --help
        [[ $2 != bench ]] || "$1" run --help | grep -v -e --stats
    } 2>/dev/null | grep '^  -' | grep -o -e '--[a-z-]*'
}

_houki_is_switch() {
    [[ $1 =~ ^(-h|--(help|version|all|all-frames|diff|reachable|ignore-output|no-statistics|(no-)?progress))$ ]]
}

_houki_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

# Where the program's name is, or will be.
_houki_program_index() {
    local i
    for ((i = 2; i <= COMP_CWORD; i++)); do
        [[ ${COMP_WORDS[i]} == -- && $i -lt $COMP_CWORD ]] && echo $((i + 1)) && return
        [[ ${COMP_WORDS[i]} == -* ]] || break
        _houki_is_switch "${COMP_WORDS[i]}" && continue
        [[ ${COMP_WORDS[i + 1]-} == = ]] && ((i++))
        ((i++))
    done
    echo "$i"
}

# Bash splits --flag=value into three words. Where nothing is offered, it completes file names.
_houki() {
    local word=${COMP_WORDS[COMP_CWORD]} verb=${COMP_WORDS[1]} flag=${COMP_WORDS[COMP_CWORD - 1]}
    local program
    COMPREPLY=()
    [[ $word != = ]] || word=
    [[ $flag != = ]] || flag=${COMP_WORDS[COMP_CWORD - 2]}
    program=$(_houki_program_index)

    if ((COMP_CWORD == 1)); then
        _houki_offer 'run leaks check inspect bench report doctor --help --version' "$word"
    elif [[ ! $verb =~ ^(inspect|report|doctor)$ ]] && ((COMP_CWORD >= program)); then
        if declare -F _command_offset >/dev/null; then
            _command_offset "$program"
        elif ((COMP_CWORD == program)) && [[ $word != */* ]]; then
            mapfile -t COMPREPLY < <(compgen -c -- "$word")
        fi
    elif [[ $word == -* ]]; then
        _houki_offer "$(_houki_options "$1" "$verb")" "$word"
    else
        _houki_offer "$(_houki_values "$flag" "$verb")" "$word"
    fi
}

complete -o default -F _houki houki
