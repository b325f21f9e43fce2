#include "cli/command.hpp"

int main(int argc, char** argv) { return regimap::cli::run_command_line(argc, argv); }
