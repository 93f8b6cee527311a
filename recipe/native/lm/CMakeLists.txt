satr_module(lm module.cpp text.cpp trie.cpp)
