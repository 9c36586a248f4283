/** How busy one connection is. The server may hold more sessions than are counted: those of commands that hive has left. */
export class SessionLoad {
  hasHadSession = false;
  /** The server has refused a session, and none of those that were open then has ended since. */
  isFull = false;
  #open = 0;
  #lastUsed = performance.now();

  /** For how long the connection has had no session. */
  get idleMs(): number {
    return this.#open > 0 ? 0 : performance.now() - this.#lastUsed;
  }

  /** Returns the function to call when the session has ended. It may be called more than once. */
  noteSession(): () => void {
    let isOpen = true;
    this.hasHadSession = true;
    this.#open++;
    return () => {
      if (isOpen) this.#open--;
      isOpen = false;
      this.isFull = false;
      this.#lastUsed = performance.now();
    };
  }

  /** With no session open, no ending would ever show that there is room again, so the connection is not called full. */
  noteRefusal(): void {
    this.isFull = this.#open > 0;
  }
}
