/* The head of the Linux installer, which runs install.sh on the archive that follows it.
   File managers run a program on a double click, but open a script in an editor. */
#include <stdio.h>
#include <unistd.h>

static char script[] = SCRIPT;

int main(int count, char **arguments) {
    char self[4096] = {0};
    if (readlink("/proc/self/exe", self, sizeof self - 1) > 0)
        execl("/bin/sh", "sh", "-c", script, self, count > 1 ? arguments[1] : NULL, NULL);
    perror("The installer cannot start");
    return 1;
}
