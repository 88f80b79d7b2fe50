/* The file calls and their errors. It works in the current folder and leaves nothing behind. */
#include "show.h"
#include <dirent.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

static char text[64], *volatile unmapped = (char *)8;
static struct stat status;

static void reading_and_writing(void) {
    int file = open("a", O_RDWR | O_CREAT | O_EXCL, 0640);
    SHOW(open("a", O_RDWR | O_CREAT | O_EXCL, 0640));
    SHOW(writev(file, (struct iovec[]){{"hello ", 6}, {NULL, 0}, {"world", 5}}, 3));
    SHOW(pwrite(file, "J", 1, 0));
    SHOW(lseek(file, 0, SEEK_CUR));
    SHOW(lseek(file, -20, SEEK_END));
    SHOW(lseek(file, 2, SEEK_SET));
    SHOW(readv(file, (struct iovec[]){{text, 3}, {text + 3, 30}}, 2));
    puts(text);
    SHOW(read(file, text, 5));
    SHOW(pread(file, text, 5, -1));
    SHOW(pread(file, unmapped, 5, 0));
    SHOW(ftruncate(file, 3) || ftruncate(file, 9000));
    SHOW(pread(file, text, 5, 0) == 5 && !memcmp(text, "Jel\0\0", 5));
    SHOW(fsync(file));
    SHOW(fstat(file, &status) ? -1 : status.st_size);
    SHOW(status.st_mode == (S_IFREG | 0640));
    int appending = open("a", O_WRONLY | O_APPEND | O_CLOEXEC);
    SHOW(write(appending, "end", 3) == 3 ? lseek(appending, 0, SEEK_CUR) : -1);
    SHOW(read(appending, text, 1));
    SHOW(fcntl(appending, F_GETFD));
    SHOW(fcntl(appending, F_GETFL) & (O_ACCMODE | O_APPEND));
    SHOW(fcntl(appending, F_DUPFD, 40));
    SHOW(fcntl(40, F_GETFD));
    SHOW(dup3(40, 40, 0));
    SHOW(close(40) || close(40));
    SHOW(isatty(file) ? 0 : -1);

    size_t size = 700001;
    char *out = malloc(size), *in = malloc(size + 9);
    for (size_t i = 0; i < size; i++) out[i] = i % 251;
    SHOW(pwrite(file, out, size, 5));
    SHOW(pread(file, in, size + 9, 5));
    SHOW(memcmp(in, out, size));
    SHOW(unlink("a"));
    SHOW(pread(file, text, 3, 0));
    SHOW(fstat(file, &status) ? -1 : (long)status.st_nlink);
}

static void names(void) {
    SHOW(mkdir("d", 0755) || mkdir("d/e", 0755) || close(creat("d/f", 0644)));
    SHOW(mkdir("d", 0755));
    SHOW(mkdir("none/d", 0755));
    SHOW(open("d", O_WRONLY));
    SHOW(open("d/f/g", O_RDONLY));
    SHOW(open("d/f", O_RDONLY | O_DIRECTORY));
    SHOW(open("", O_RDONLY));
    SHOW(symlink("f", "d/link") || symlink("loop", "d/loop") || link("d/f", "d/twin"));
    SHOW(readlink("d/link", text, sizeof text));
    SHOW(readlink("d/f", text, sizeof text));
    SHOW(open("d/loop", O_RDONLY));
    SHOW(open("d/link", O_RDONLY | O_NOFOLLOW));
    SHOW(lstat("d/link", &status) == 0 && S_ISLNK(status.st_mode));
    SHOW(stat("d/e/../link", &status) ? -1 : (long)status.st_nlink);
    SHOW(rename("d", "d/e/d"));
    SHOW(rename("d/f", "d/e"));
    SHOW(rename("d/e", "d/f"));
    SHOW(rmdir("d"));
    SHOW(rmdir("d/f"));
    SHOW(unlink("d/e"));
    SHOW(rename("d", "moved") || chdir("moved"));
    SHOW(strcmp(basename(get_current_dir_name()), "moved"));
    SHOW(chmod("f", 0600) || utimensat(AT_FDCWD, "f", (struct timespec[]){{5, 0}, {77, 0}}, 0));
    struct statx extended;
    SHOW(statx(AT_FDCWD, "twin", 0, STATX_BASIC_STATS, &extended) ? -1 : extended.stx_mtime.tv_sec);
    SHOW(extended.stx_mode & 0777);
    struct dirent **entries;
    for (int i = 0, count = scandir(".", &entries, NULL, alphasort); i < count; i++) {
        if (entries[i]->d_name[0] != '.') show(entries[i]->d_name, remove(entries[i]->d_name));
    }
    SHOW(chdir("..") || rmdir("moved"));
}

static void locks(void) {
    int file = open("lock", O_RDWR | O_CREAT, 0600);
    struct flock all = {.l_type = F_WRLCK}, middle = {.l_type = F_UNLCK, .l_start = 10, .l_len = 5};
    SHOW(fcntl(file, F_SETLK, &all) || fcntl(file, F_SETLK, &middle));
    middle.l_type = F_WRLCK;
    IN_CHILD(SHOW(fcntl(file, F_SETLK, &all)); SHOW(fcntl(file, F_SETLK, &middle));
             SHOW(fcntl(file, F_GETLK, &all) ? -1 : all.l_len));
    SHOW(flock(file, LOCK_EX));
    SHOW(flock(open("lock", O_RDONLY), LOCK_SH | LOCK_NB));
    pid_t waiter = fork();
    if (waiter == 0) _exit(fcntl(file, F_SETLKW, &all));
    nap(20);
    close(file);
    show_end_of(waiter);
    unlink("lock");
}

static void devices(void) {
    SHOW(write(open("/dev/null", O_WRONLY), text, 9));
    SHOW(read(open("/dev/null", O_RDONLY), text, 9));
    SHOW(read(open("/dev/zero", O_RDONLY), text, 9) + text[0]);
    SHOW(read(open("/dev/urandom", O_RDONLY), text, 9));
    SHOW(write(open("/dev/full", O_WRONLY), text, 9));
    SHOW(read(open("/proc/self/exe", O_RDONLY), text, 4) == 4 && !memcmp(text, "\177ELF", 4));
    FILE *maps = fopen("/proc/self/maps", "r");
    char rights[5];
    for (uintptr_t start, end; fscanf(maps, "%lx-%lx %4s%*[^\n]", &start, &end, rights) == 3;) {
        if (start <= (uintptr_t)&start && (uintptr_t)&start < end) printf("the stack is %s\n", rights);
    }
}

int main(void) {
    umask(022);
    reading_and_writing();
    names();
    locks();
    devices();
}
