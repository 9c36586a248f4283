# The same as expect.js, with pexpect at its best: without a search window, its time grows with the square of the output.
import sys

import pexpect

child = pexpect.spawn("cat", [sys.argv[1]], timeout=None, encoding="utf-8", maxread=65536, searchwindowsize=4096)
child.delayafterread = None
child.expect(r"END \d+!")
print(len(child.before))
child.wait()
