export interface Word {
  readonly kind: 'word';
  /** Without its quotes. Variables stay as written; of a command substitution only the brackets stay. */
  text: string;
  /** A quoted word is never a reserved one. */
  quoted: boolean;
  assigns: boolean;
  runsCommand: boolean;
}

export type Token =
  | Word
  /** `;`, `&&`, `(`, a newline and their kin. `((` stands for a whole arithmetic command. */
  | { readonly kind: 'operator'; readonly text: string }
  /** With its descriptor, as in `2>&`. The next word is its target. */
  | { readonly kind: 'redirection'; readonly text: string };
