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
    case \${COMP_WORDS[i]} in -i|--inventory) inventories+=(-i "\${COMP_WORDS[i+1]}") ;; esac
  done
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
    [[ $words[i] == (-i|--inventory) ]] && inventories+=(-i \${(Q)words[i+1]})
  done
  compset -P '*,'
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
        contains -- $words[(math $i - 1)] -i --inventory; and set -a inventories -i $words[$i]
    end
    $words[1] $inventories --completion $argv 2>/dev/null
end
complete -c hive -f -a '(__hive_names hosts)'
${ALL_OPTIONS.map(line).join('\n')}
`;
}
