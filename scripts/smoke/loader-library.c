// The program has an `owner` too, as Node has its own zlib.
extern int destructorRuns;
int owner(void) { return 1; }
int askOwner(void) { return owner(); }
__attribute__((destructor)) static void leave(void) { destructorRuns++; }
