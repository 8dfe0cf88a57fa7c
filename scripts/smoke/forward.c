// Stands for a tool of LLVM under wine. It has the Linux tool of its own name do the work, through files, since wine's pipes
// do not reach a Linux program. FORWARD_SCRIPT runs that tool, and FORWARD_JOBS is a folder on drive Z.
#include <fcntl.h>
#include <io.h>
#include <process.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

static char job[MAX_PATH], text[2 * MAX_PATH];

// The start-up code asks for this probe of the stack, which only gcc's library has. No frame here is large.
__attribute__((naked)) void ___chkstk_ms(void) { __asm__("ret"); }

static FILE *part(const char *name, const char *mode) {
  wsprintfA(text, "%s.%s", job, name);
  return fopen(text, mode);
}

static void copy(FILE *from, FILE *to) {
  for (size_t count; (count = fread(text, 1, sizeof text, from)) > 0;) fwrite(text, 1, count, to);
  fclose(to);
}

int main(int count, char **args) {
  for (int descriptor = 0; descriptor < 3; descriptor++) _setmode(descriptor, _O_BINARY);
  wsprintfA(job, "%s/%lu-%lu", getenv("FORWARD_JOBS"), GetCurrentProcessId(), GetTickCount());
  copy(stdin, part("in", "wb"));
  FILE *list = part("args", "wb");
  GetCurrentDirectoryA(sizeof text, text);
  fwrite(text, 1, strlen(text) + 1, list);
  for (int i = 0; i < count; i++) fwrite(args[i], 1, strlen(args[i]) + 1, list);
  fclose(list);

  _spawnl(_P_DETACH, "Z:\\bin\\bash", "bash", getenv("FORWARD_SCRIPT"), job + 2, NULL);
  FILE *status;
  while (!(status = part("status", "rb"))) Sleep(5);
  int failed = fgetc(status) != '0';
  copy(part("out", "rb"), stdout);
  copy(part("err", "rb"), stderr);
  return failed;
}
