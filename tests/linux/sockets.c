/* Pairs of stream sockets. */
#include "show.h"
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

static int ends[2];
static char bytes[1 << 20];

static void new_pair(int flags) {
    SHOW(socketpair(AF_UNIX, SOCK_STREAM | flags, 0, ends));
}

static int events(int end) {
    struct pollfd watched = {end, POLLIN | POLLOUT | POLLRDHUP};
    return poll(&watched, 1, 0) < 0 ? -1 : watched.revents;
}

static int option(int end, int name) {
    int value;
    return getsockopt(end, SOL_SOCKET, name, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

static void both_ways(void) {
    new_pair(SOCK_CLOEXEC);
    int waiting;
    SHOW(fcntl(ends[1], F_GETFD));
    SHOW(events(ends[1]));
    SHOW(recv(ends[1], bytes, 9, MSG_DONTWAIT));
    SHOW(send(ends[0], "abc", 3, 0));
    SHOW(write(ends[0], "de", 2));
    SHOW(write(ends[1], "back", 4));
    SHOW(events(ends[1]));
    SHOW(ioctl(ends[1], FIONREAD, &waiting) ?: waiting);
    SHOW(recv(ends[1], bytes, 2, MSG_PEEK));
    SHOW(recvfrom(ends[1], bytes + 2, 9, 0, NULL, NULL));
    SHOW(read(ends[0], bytes + 7, 9));
    puts(bytes);

    struct iovec parts[] = {{"one", 3}, {"two", 3}}, places[] = {{bytes + 4, 2}, {bytes, 4}};
    struct msghdr received = {.msg_iov = places, .msg_iovlen = 2, .msg_control = bytes + 64, .msg_controllen = 64};
    SHOW(sendmsg(ends[0], &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, 0));
    SHOW(recvmsg(ends[1], &received, 0));
    printf("%s %zu %d\n", bytes, received.msg_controllen, received.msg_flags);
}

static void what_a_socket_is(void) {
    new_pair(SOCK_NONBLOCK);
    struct stat status;
    struct sockaddr_un name;
    struct ucred peer;
    socklen_t len = sizeof name;
    SHOW(fstat(ends[0], &status) ?: status.st_mode);
    SHOW(getsockname(ends[0], (void *)&name, &len) ?: name.sun_family);
    SHOW(getpeername(ends[0], (void *)&name, &len) ?: len);
    SHOW(option(ends[0], SO_TYPE));
    SHOW(option(ends[0], SO_DOMAIN));
    SHOW(option(ends[0], SO_ERROR));
    SHOW(option(ends[0], 9999));
    SHOW(getsockopt(ends[0], SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) ?: peer.pid == getpid());
    SHOW(setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &(int){8192}, sizeof(int)));
    SHOW(lseek(ends[0], 0, SEEK_SET));
    SHOW(listen(ends[0], 1));
    SHOW(shutdown(ends[0], 3));
    SHOW(shutdown(open("/dev/null", O_RDWR), SHUT_RD));
    SHOW(shutdown(999, SHUT_RD));
    while (write(ends[0], bytes, 1000) > 0) {}
    SHOW(errno == EAGAIN && events(ends[0]) == 0);
}

static void endings(void) {
    new_pair(0);
    SHOW(write(ends[0], "last", 4));
    SHOW(shutdown(ends[0], SHUT_WR));
    SHOW(events(ends[1]));
    SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
    IN_CHILD(send(ends[0], "x", 1, 0));
    SHOW(recv(ends[1], bytes, 9, MSG_WAITALL));
    SHOW(read(ends[1], bytes, 9));
    SHOW(write(ends[1], "unread", 6));
    close(ends[0]);
    SHOW(events(ends[1]));
    SHOW(read(ends[1], bytes, 9));
    SHOW(read(ends[1], bytes, 9));
    SHOW(events(ends[1]));

    new_pair(0);
    SHOW(shutdown(ends[0], SHUT_RD));
    SHOW(read(ends[0], bytes, 9));
    SHOW(send(ends[1], "x", 1, MSG_NOSIGNAL));
    SHOW(write(ends[0], "x", 1));
}

static void more_than_fits(void) {
    new_pair(0);
    pid_t child = fork();
    if (child == 0) {
        for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = i % 251;
        _exit(send(ends[0], bytes, sizeof bytes, 0) != sizeof bytes);
    }
    SHOW(recv(ends[1], bytes, sizeof bytes, MSG_WAITALL));
    int wrong = 0;
    for (size_t i = 0; i < sizeof bytes; i++) wrong += bytes[i] != (char)(i % 251);
    SHOW(wrong);
    show_end_of(child);
}

int main(void) {
    both_ways();
    what_a_socket_is();
    endings();
    more_than_fits();
}
