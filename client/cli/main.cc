#include "client/cli/command.h"

int main(int argc, char** argv) { return rumbo::cli::Main(argc, argv); }
