// Starts a program of the archive on the archive's own loader and libraries. It is linked
// statically, and needs neither a shell nor /proc. PROGRAM and LOADER are file names, given when it
// is compiled.
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

enum { kLongestPath = PATH_MAX + NAME_MAX, kOwnArguments = 3, kCannotRun = 127 };

int main(int argc, char** argv) {
  char self[PATH_MAX];
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel gives the path's address as a number.
  if (realpath((const char*)getauxval(AT_EXECFN), self) == NULL) {
    perror(PROGRAM " cannot find its own folder");
    return kCannotRun;
  }
  const char* bin = dirname(self);
  char libraries[kLongestPath];
  char loader[kLongestPath];
  char program[kLongestPath];
  snprintf(libraries, sizeof libraries, "%s/../lib", bin);
  snprintf(loader, sizeof loader, "%s/../lib/" LOADER, bin);
  snprintf(program, sizeof program, "%s/../libexec/" PROGRAM, bin);

  char* arguments[argc + kOwnArguments + 1];
  arguments[0] = loader;
  arguments[1] = "--library-path";
  arguments[2] = libraries;
  arguments[3] = program;
  for (int i = 1; i <= argc; ++i) arguments[kOwnArguments + i] = argv[i];
  execv(loader, arguments);
  perror(loader);
  return kCannotRun;
}
