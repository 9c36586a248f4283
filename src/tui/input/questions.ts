import { HostSet } from '../../hosts/host-set.js';
import type { HostQuestion } from '../../pool/events.js';
import type { Asker, Question } from '../../transport/asker.js';

/** Something that waits for the user's answer. */
export interface OpenQuestion extends Question {
  /** The same for as long as it is the same question. */
  readonly id: string;
  /** A host's question shows in its pane, so the user may start to answer before hive has noticed it. */
  readonly from: 'host' | 'hive' | 'confirmation';
  /** It answers the key that was just pressed, so it takes the input line at once. */
  readonly urgent?: boolean;
  /** The answers that a confirmation takes, each also by its first letter, and what they do. */
  readonly choices?: Readonly<Record<string, string>>;
  reply(text: string): void;
  decline(): void;
}

interface ChoiceOptions {
  readonly urgent?: boolean;
  /** Withdraws the question. */
  readonly signal?: AbortSignal;
}

export function choiceIn<Choice extends string>(answer: string, choices: Record<Choice, string>): Choice | undefined {
  const word = answer.trim().toLowerCase();
  return (Object.keys(choices) as Choice[]).find((choice) => word === choice || word === choice[0]);
}

/** hive's own questions, in the order in which they were asked. */
export class OwnQuestions implements Asker {
  readonly #waiting: OpenQuestion[] = [];
  #count = 0;
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  /** The one whose turn it is, if any. */
  get waiting(): OpenQuestion[] {
    return [...this.#waiting.filter(({ urgent }) => urgent), ...this.#waiting].slice(0, 1);
  }

  ask(question: Question, signal?: AbortSignal): Promise<string | undefined> {
    return this.#add(question, 'hive', signal);
  }

  async confirm(prompt: string, options: ChoiceOptions = {}): Promise<boolean> {
    return (await this.choose(`${prompt} [y/N]`, { yes: 'yes', no: 'no' }, options)) === 'yes';
  }

  /** Resolves to undefined where the user takes none. */
  async choose<Choice extends string>(
    prompt: string,
    choices: Record<Choice, string>,
    { urgent, signal }: ChoiceOptions = {},
  ): Promise<Choice | undefined> {
    const answer = await this.#add({ prompt, secret: false, urgent, choices }, 'confirmation', signal);
    return choiceIn(answer ?? '', choices);
  }

  declineAll(): void {
    for (const ask of [...this.#waiting]) ask.decline();
  }

  #add(
    question: Question & Pick<OpenQuestion, 'urgent' | 'choices'>,
    from: OpenQuestion['from'],
    signal?: AbortSignal,
  ): Promise<string | undefined> {
    if (signal?.aborted) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const settle = (answer?: string): void => {
        const index = this.#waiting.indexOf(ask);
        if (index < 0) return;
        this.#waiting.splice(index, 1);
        signal?.removeEventListener('abort', decline);
        resolve(answer);
        this.#changed();
      };
      const decline = (): void => settle();
      const ask: OpenQuestion = { ...question, id: `own ${this.#count++}`, from, reply: settle, decline };
      signal?.addEventListener('abort', decline);
      this.#waiting.push(ask);
      this.#changed();
    });
  }
}

export interface DetectedQuestion extends HostQuestion {
  /** Changes when the host prints anything, so that a question which is asked again counts as new. */
  readonly printed: number;
}

/** Gathers the hosts that ask the same thing into one question. */
export class HostQuestions {
  /** For each host whose question the user dismissed, when it had last printed. */
  readonly #dismissed = new Map<string, number | undefined>();
  #asking = HostSet.EMPTY;
  readonly #poll: () => ReadonlyMap<string, DetectedQuestion>;
  readonly #answer: (hosts: HostSet, text: string, secret: boolean) => void;

  constructor(
    poll: () => ReadonlyMap<string, DetectedQuestion>,
    answer: (hosts: HostSet, text: string, secret: boolean) => void,
  ) {
    this.#poll = poll;
    this.#answer = answer;
  }

  /** Every host that asked at the last `list`, dismissed or not. */
  get asking(): HostSet {
    return this.#asking;
  }

  get anyDismissed(): boolean {
    return this.#dismissed.size > 0;
  }

  /** Brings back the questions that were dismissed. */
  restore(): void {
    this.#dismissed.clear();
  }

  list(): OpenQuestion[] {
    const groups = new Map<string, { question: HostQuestion; hosts: string[] }>();
    const questions = this.#poll();
    this.#asking = HostSet.from(questions.keys());
    for (const [host, printed] of this.#dismissed)
      if (questions.get(host)?.printed !== printed) this.#dismissed.delete(host);
    for (const [host, question] of questions) {
      if (this.#dismissed.has(host)) continue;
      const id = idOf(host, question);
      const group = groups.get(id) ?? { question, hosts: [] };
      group.hosts.push(host);
      groups.set(id, group);
    }
    return [...groups].map(([id, { question, hosts: names }]) => {
      const hosts = HostSet.from(names);
      return {
        id,
        from: 'host',
        prompt: question.text,
        secret: question.secret,
        hosts,
        reply: (text) => this.#answer(hosts, text, question.secret),
        decline: () => {
          for (const host of names) this.#dismissed.set(host, questions.get(host)?.printed);
        },
      };
    });
  }
}

/** Questions that differ only in the asker's own name are one. Any other difference may call for another answer. */
function idOf(host: string, { text, secret }: HostQuestion): string {
  const name = host.replace(/^.*@|:\d+$/g, '');
  return `${secret} ${text.replace(/[\w.-]*\w/g, (word) => (word === name ? '\0' : word))}`;
}
