// Completion scripts. They ask hive for names, as `hive --completion hosts` and `hive --completion groups`.
import { quote } from '../text/quote.js';
import { ALL_OPTIONS, type Option, type SHELLS, spellingsOf } from './options.js';

export function completionScript(shell: (typeof SHELLS)[number]): string {
  return { bash, zsh, fish }[shell]();
}

const WITH_VALUES = ALL_OPTIONS.filter(({ value }) => value);
const ALL_SPELLINGS = ALL_OPTIONS.flatMap(spellingsOf).join(' ');

function cases(action: (completes: Option['completes']) => string): string {
  return WITH_VALUES.map((option) => `    ${spellingsOf(option).join('|')}) ${action(option.completes)} ;;`).join('\n');
}

function bash(): string {
  const action = (completes: Option['completes']): string => {
    if (completes === undefined) return 'return';
    if (completes === 'files') return 'compopt -o default 2>/dev/null; return';
    return typeof completes === 'string' ? `kind=${completes}` : `words=(${completes.join(' ')})`;
  };
  return `_hive() {
  local current=\${COMP_WORDS[COMP_CWORD]} kind= word i words=() inventories=()
  COMPREPLY=()
  for ((i = 1; i < COMP_CWORD - 1; i++)); do
    case \${COMP_WORDS[i]} in -i|--inventory|--vars) inventories+=("\${COMP_WORDS[@]:i:2}") ;; esac
  done
  # bash cuts words at =, so @KEY=VALUE is read from the line, and only its value is replaced.
  local typed=\${COMP_LINE:0:COMP_POINT}
  typed=\${typed##*[ ,!&^\\'\\"]}
  if [[ $typed == @*=* ]]; then
    while IFS= read -r word; do
      [[ $word == "$typed"* ]] && COMPREPLY+=("\${word#*=}")
    done < <("\${COMP_WORDS[0]}" "\${inventories[@]}" --completion hosts -w "$typed" 2>/dev/null)
    return 0
  fi
  case \${COMP_WORDS[COMP_CWORD-1]} in
${cases(action)}
    *) if [[ $current == -* ]]; then words=(${ALL_SPELLINGS}); else kind=hosts; fi ;;
  esac
  if [[ $kind ]]; then
    while IFS= read -r word; do words+=("$word"); done < <("\${COMP_WORDS[0]}" "\${inventories[@]}" --completion $kind 2>/dev/null)
  fi
  for word in "\${words[@]}"; do
    [[ $word == "\${current##*,}"* ]] && COMPREPLY+=("\${current%"\${current##*,}"}$word")
  done
  [[ \${COMPREPLY[*]} == *= ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -F _hive hive
`;
}

function zsh(): string {
  const action = (completes: Option['completes']): string => {
    if (completes === undefined) return 'return 1';
    if (completes === 'files') return '_files';
    return typeof completes === 'string' ? `_hive_names ${completes}` : `compadd ${completes.join(' ')}`;
  };
  return `#compdef hive
_hive_names() {
  local -a inventories
  local i
  for ((i = 2; i < CURRENT - 1; i++)); do
    [[ $words[i] == (-i|--inventory|--vars) ]] && inventories+=($words[i] \${(Q)words[i+1]})
  done
  compset -P '*,'
  [[ $PREFIX == @*=* ]] && inventories+=(-w $PREFIX)
  compadd -- \${(f)"$($words[1] $inventories --completion $1 2>/dev/null)"}
}
_hive() {
  case $words[CURRENT-1] in
${cases(action)}
    *) if [[ $PREFIX == -* ]]; then compadd -- ${ALL_SPELLINGS}; else _hive_names hosts; fi ;;
  esac
}
if [[ $funcstack[1] == _hive ]]; then _hive "$@"; else compdef _hive hive; fi
`;
}

function fish(): string {
  const line = ({ short, long, value, summary, completes }: Option): string => {
    const choices = typeof completes === 'string' ? `(__hive_names ${completes})` : completes?.join(' ');
    const argument = completes === 'files' ? '-rF' : `-x${choices ? ` -a ${quote(choices)}` : ''}`;
    return ['complete -c hive', short && `-s ${short}`, long && `-l ${long}`, value && argument, `-d ${quote(summary)}`]
      .filter(Boolean)
      .join(' ');
  };
  return `function __hive_names
    set -l words (commandline -opc)
    set -l inventories
    for i in (seq 2 (count $words))
        contains -- $words[(math $i - 1)] -i --inventory --vars; and set -a inventories $words[(math $i - 1)..$i]
    end
    string match -q -- '@*=*' (commandline -ct); and set -a inventories -w (commandline -ct)
    $words[1] $inventories --completion $argv 2>/dev/null
end
complete -c hive -f -a '(__hive_names hosts)'
${ALL_OPTIONS.map(line).join('\n')}
`;
}
