cmake_minimum_required(VERSION 3.20)
project(ostbc-hello CXX C)

find_package(gnuradio-ostbc REQUIRED)
add_executable(hello hello.cc)
target_link_libraries(hello PRIVATE gnuradio::gnuradio-ostbc)
