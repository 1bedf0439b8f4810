// MRPT's resamplers, with their adapter. benchmarks/environments.py compiles it.
//
//   resampling-oracle check --command "build/programs/mrpt residual"

#include <mrpt/bayes/CParticleFilterCapable.h>
#include <mrpt/random/RandomGenerators.h>
#include <mrpt/version.h>

#include <cstdlib>
#include <cstring>
#include <iostream>
#include <map>
#include <string>
#include <vector>

using Filter = mrpt::bayes::CParticleFilter;

// What follows a key of the request.
static const char *after(const std::string &line, const std::string &key) {
    return line.c_str() + line.find('"' + key + '"') + key.size() + 2;
}

// The next number, which is quoted if it is not finite.
static double number(const char *&text) {
    char *end;
    double value = std::strtod(text + std::strspn(text, ":[, \""), &end);
    text = end + (*end == '"');
    return value;
}

static size_t whole(const std::string &line, const std::string &key) {
    const char *text = after(line, key);
    return static_cast<size_t>(number(text));
}

int main(int argc, char **argv) {
    const std::map<std::string, Filter::TParticleResamplingAlgorithm> methods = {
        {"multinomial", Filter::prMultinomial},
        {"residual", Filter::prResidual},
        {"stratified", Filter::prStratified},
        {"systematic", Filter::prSystematic}};
    if (argc != 2 || !methods.count(argv[1])) {
        std::cerr << "Name one of multinomial, residual, stratified and systematic.\n";
        return 2;
    }
    std::string line, scheme = argv[1];
    std::getline(std::cin, line);
    std::cout << R"({"protocol": 1, "name": "mrpt/)" << scheme << R"(", "scheme": ")" << scheme
              << R"(", "version": ")" << std::hex << (MRPT_VERSION >> 8) << '.'
              << (MRPT_VERSION >> 4 & 15) << '.' << (MRPT_VERSION & 15) << std::dec
              << R"(", "weights": "log", "seeded": true})" << std::endl;
    while (std::getline(std::cin, line)) {
        std::vector<double> log_weights;
        for (const char *text = after(line, "weights"); *text != ']';)
            log_weights.push_back(number(text));
        mrpt::random::getRandomGenerator().randomize(whole(line, "seed"));
        for (size_t calls = whole(line, "calls"), m = whole(line, "m"); calls--;) {
            try {
                std::vector<size_t> ancestors;
                mrpt::bayes::CParticleFilterCapable::computeResampling(
                    methods.at(scheme), log_weights, ancestors, m);
                std::cout << '[';
                for (size_t k = 0; k < ancestors.size(); k++)
                    std::cout << (k ? "," : "") << ancestors[k];
                std::cout << "]\n";
            } catch (const std::exception &) {
                std::cout << R"({"error": "computeResampling threw an exception"})" << '\n';
            }
        }
        std::cout.flush();
    }
}
