// Exceptions through containers, destructors and threads.
#include <future>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>

struct Noisy {
    int depth;
    ~Noisy() { std::cout << "unwound " << depth << '\n'; }
};

static void descend(int depth) {
    Noisy noisy{depth};
    if (depth == 0) throw std::runtime_error("the bottom");
    descend(depth - 1);
}

int main() {
    try {
        descend(3);
    } catch (const std::exception &error) {
        std::cout << "caught " << error.what() << '\n';
    }
    std::map<int, std::string> squares;
    for (int i = 0; i < 20000; i++) squares[i * i % 30011] = std::to_string(i);
    int missing = 0;
    for (int key = 0; key < 400; key++) {
        try {
            squares.at(key * 71);
        } catch (const std::out_of_range &) {
            missing++;
        }
    }
    std::cout << missing << " missing\n";
    try {
        std::async(std::launch::async, descend, 1).get();
    } catch (const std::runtime_error &error) {
        std::cout << "from a thread: " << error.what() << std::endl;
    }
    throw std::logic_error("nobody catches this");
}
