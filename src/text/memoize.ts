/** One line goes to many hosts in a row, so what follows from its text alone is worked out once. */
export function memoizeLast<Value>(derive: (text: string) => Value): (text: string) => Value {
  let last: { readonly text: string; readonly value: Value } | undefined;
  return (text) => {
    if (last?.text !== text) last = { text, value: derive(text) };
    return last.value;
  };
}
